import { inspect, isDeepStrictEqual } from "node:util";
import { expect, test } from "vitest";
import { compareContracts } from "../../../generator/breaking/entries.js";
import { contractOf } from "../../generator/contract-of.js";
import { Dice } from "../../support/dice.js";
import { seeded } from "../../support/random.js";
import { ALL, onBackends } from "../conformance/backends.js";
import { caught, draw, realize, show, validValue } from "./drawings.js";
import {
  drawOperation,
  isSwitch,
  nodeAt,
  outcomeOf,
  partAt,
  pathsIn,
  storeOf,
  switchesOverAbsent,
} from "./operations.js";
import { upgrade } from "./upgrades.js";

const SEED = Number(process.env.SEED ?? 9);
const RUNS = Number(process.env.RUNS ?? 120);
const STEPS = 10;

/** The refusals that docs/team.md tells an old program to expect, where going on would lose the new one's data. */
const FORETOLD = /reads as its catch|cannot be told which element/;

// Each operation of either program is also made on two other keys. One holds just what that program sees, and says what
// the operation should give it. The other holds the same data under the new schema, and says what should become of it.
onBackends(ALL, "old and new programs side by side", ({ kind, open }) => {
  const runs = kind === "memory" ? RUNS : Math.ceil(RUNS / 8);

  test(`neither throws, loses or invents data (seed ${SEED})`, { timeout: RUNS * 2000 }, async () => {
    const { redis, kv } = await open();
    const counts = { operations: 0, overHiddenData: 0, foretold: 0 };

    async function interleave(dice, [older, newer], story) {
      const start = validValue(newer, dice);
      if (!start) return;
      const [oldStores, newStores] = [older, newer].map(({ schema }) => [
        storeOf(redis, schema),
        storeOf(redis, schema, "alone"),
      ]);
      const [earliest, latest, informed] = [oldStores[0], newStores[0], storeOf(redis, newer.schema, "informed")];
      await latest.k.write(start.value);

      for (let step = 0; step < STEPS; step++) {
        const shape = dice.chance(0.65) ? older : newer;
        const [store, alone] = shape === older ? oldStores : newStores;
        const [raw, seen, whole] = [await kv.get("k"), await store.k.read(), await latest.k.read()];
        caught.length = 0;
        shape.stored.parse(raw);
        const isHidden = caught.length > 0;
        await alone.k.write(seen);
        await kv.set("informed", raw);

        const operation = drawOperation(dice, shape, store.k, seen);
        story.push({ by: shape === older ? "old" : "new", raw, ...operation });
        const [outcome, wanted] = [await outcomeOf(operation.run(store)), await outcomeOf(operation.run(alone))];
        const after = await store.k.read();
        await earliest.k.read();
        for (const path of pathsIn(after)) {
          const node = nodeAt(store.k, path);
          if (node) expect({ path, part: await node.read() }).toEqual({ path, part: partAt(after, path) });
        }
        if (outcome.error) {
          expect(await kv.get("k")).toStrictEqual(raw);
          // The key that holds what the program sees has its defaults stored, which a write to a tag then carries.
          if (wanted.error || switchesOverAbsent(operation, raw, seen)) continue;
          expect(outcome.error.message).toMatch(FORETOLD);
          counts.foretold++;
          continue;
        }

        counts.operations++;
        const paths = [operation.path, operation.other ?? operation.path];
        if (!isHidden && !isSwitch(operation) && operation.name !== "delete")
          expect(after).toEqual(await alone.k.read());
        const result = await latest.k.read();
        if (shape === newer) continue;
        if (!isDeepStrictEqual(seen, whole)) counts.overHiddenData++;

        // An operation on something that the two programs see differently cannot mean the same to both.
        const replaces = ["write", "setMany", "delete"].includes(operation.name) && !isHidden;
        const keeps = ["nothing", "reverse", "shift", "spread", "queue"].includes(operation.what) && !isHidden;
        const isShared = paths.every((path) => isDeepStrictEqual(partAt(seen, path), partAt(whole, path))) && !isHidden;
        const isList = Array.isArray(partAt(seen, operation.path)) && operation.name !== "update" && !isHidden;
        const isSame = operation.what === "nothing" && operation.cut === 0;
        const hasIt = paths.every(
          (path) => nodeAt(informed.k, path)?.[operation.name === "setMany" ? "write" : operation.name],
        );
        if (isSame) expect(result).toEqual(whole);
        else if (
          !isSwitch(operation) &&
          hasIt &&
          operation.what !== "replace" &&
          (replaces || keeps || isShared || isList)
        ) {
          const { error } = await outcomeOf(operation.run(informed));
          if (!error) expect(result).toEqual(await informed.k.read());
        }
      }
    }

    for (let run = 0, safe = 0; safe < runs; run++) {
      const dice = new Dice(seeded(SEED * 1e7 + run));
      const before = draw(dice, 3);
      const drawings = [before, upgrade(dice, before)];
      const shapes = drawings.map((drawing) => realize(drawing, seeded));
      const { changes } = compareContracts(...shapes.map(({ schema }) => contractOf(schema)));
      if (changes.length === 0 || changes.some(({ breaks, mayBreak }) => breaks.length + mayBreak.length > 0)) continue;
      safe++;
      const story = [];
      await interleave(dice, shapes, story).catch((error) => {
        error.message += `\nrun ${run}: ${drawings.map(show).join("\nto ")}\n${inspect(story.at(-1), { depth: 9, breakLength: 200 })}`;
        throw error;
      });
    }
    if (process.env.RUNS) console.log(kind, { changes: runs, ...counts });
    expect(counts.overHiddenData).toBeGreaterThan(runs);
    expect(counts.foretold).toBeLessThan(counts.overHiddenData / 10);
  });
});
