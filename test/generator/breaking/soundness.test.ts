import fc from "fast-check";
import { connect, ReemError } from "reem-ts";
import { Store } from "reem-ts/codegen/v1";
import { key } from "reem-ts/schema";
import { expect, test } from "vitest";
import { fitFor } from "../../../generator/breaking/change.js";
import { compareContracts } from "../../../generator/breaking/entries.js";
import { contractOf } from "../contract-of.js";
import { edits, realize, sketches } from "./sketches.js";

const SEED = Number(process.env.SEED ?? 5);
const RUNS = Number(process.env.RUNS ?? 2000);

const succeeds = (call) =>
  call.then(
    () => true,
    (error) => (error instanceof ReemError ? false : Promise.reject(error)),
  );

test(`what is called safe for stored data, or for old readers, is read by the runtime (seed ${SEED})`, async () => {
  await using redis = await connect("memory://");
  const checked = { data: 0, readers: 0, values: 0 };

  async function expectReadable(writer, reader, seed) {
    const [from, to] = [writer, reader].map(({ schema }) => new Store(redis, { k: key(schema) }).k);
    for (const value of fc.sample(writer.values, { seed, numRuns: 12 })) {
      if (!(await succeeds(from.write(value))) || !(await succeeds(from.read()))) continue;
      await to.read();
      checked.values++;
    }
  }

  const changes = sketches.chain((before) => fc.tuple(fc.constant(before), edits(before), fc.nat()));
  const property = fc.asyncProperty(changes, async ([oldSketch, newSketch, seed]) => {
    const [before, after] = [realize(oldSketch), realize(newSketch)];
    const report = compareContracts(contractOf(before.schema), contractOf(after.schema));
    for (const [party, writer, reader] of [
      ["data", before, after],
      ["readers", after, before],
    ]) {
      if (fitFor(party, report.changes) !== "yes") continue;
      if (report.changes.length > 0) checked[party]++;
      await expectReadable(writer, reader, seed);
    }
  });
  await fc.assert(property, { seed: SEED, numRuns: RUNS });

  // Calling everything a break would pass too, so enough real changes must have been called safe.
  expect(checked.data).toBeGreaterThan(RUNS / 10);
  expect(checked.readers).toBeGreaterThan(RUNS / 10);
  expect(checked.values).toBeGreaterThan(RUNS * 3);
}, 600_000);
