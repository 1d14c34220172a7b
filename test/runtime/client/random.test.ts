import { inspect } from "node:util";
import { expect, test } from "vitest";
import { Dice } from "../../support/dice.js";
import { seeded } from "../../support/random.js";
import { ALL, onBackends } from "../conformance/backends.js";
import { caught, draw, partsOf, realize, show, validValue } from "./drawings.js";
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

const SEED = Number(process.env.SEED ?? 9);
const RUNS = Number(process.env.RUNS ?? 120);
const STEPS = 12;

onBackends(ALL, "random schemas", ({ kind, open }) => {
  const runs = kind === "memory" ? RUNS : Math.ceil(RUNS / 8);

  test(`every operation means what it does to the value, or changes nothing (seed ${SEED})`, {
    timeout: RUNS * 2000,
  }, async () => {
    const { redis, kv } = await open();
    const counts = { accepted: 0, refused: 0, paths: 0 };

    async function trySchema(dice, drawing, story) {
      const shape = realize(drawing, seeded);
      const store = storeOf(redis, shape.schema);
      const start = validValue(shape, dice);
      if (!start) return;
      await store.k.write(start.value);
      // Without a tag, a path cannot take the data to another option as a whole value can.
      const hasNoTag = partsOf(drawing).some(({ by }) => by === "marker");

      for (let step = 0; step < STEPS; step++) {
        const junk = dice.pick(pathsIn(await kv.get("k")));
        if (typeof junk.at(-1) === "string" && dice.chance(0.3)) {
          // Another writer leaves out a member, or stores what does not fit. That stays if zod can still read it.
          const [raw, node] = [await kv.get("k"), nodeAt(kv.at("k"), junk)];
          await (dice.chance(0.5) ? node.delete() : node.write(dice.pick(["junk", " Junk", 99])));
          if (!shape.stored.safeParse(await kv.get("k")).success) await kv.set("k", raw);
        }

        const [raw, before] = [await kv.get("k"), await store.k.read()];
        caught.length = 0;
        shape.stored.parse(raw);
        const operation = drawOperation(dice, shape, store.k, before);
        // An edit inside what `catch` replaces is refused, unless it mends the stored data, which then shows.
        const isHidden = caught.length > 0 || switchesOverAbsent(operation, raw, before);
        story.push({ raw, ...operation });
        const { error, value } = await outcomeOf(operation.run(store));
        const edited = value === false && operation.name === "delete" ? before : operation.expected();
        const wanted = shape.plain.safeParse(edited);
        const after = await store.k.read();
        expect(after).toEqual(shape.stored.parse(await kv.get("k")));

        if (error) {
          counts.refused++;
          expect(await kv.get("k")).toStrictEqual(raw);
          // zod drops a member that it does not know, where a write refuses it.
          const isWhole =
            wanted.success &&
            pathsIn(edited).every(
              (path) => partAt(edited, path) === undefined || partAt(wanted.data, path) !== undefined,
            );
          const isUntold = /cannot be told/.test(error.message) && ["replace", "queue"].includes(operation.what);
          // Of two nested unions the outer changes first, and the option that this leaves in between may refuse the data.
          const isInTwoSteps = isNestedSwitch(operation);
          if (isWhole && !isUntold && !isInTwoSteps && !hasNoTag && !isHidden && operation.name !== "delete")
            throw error;
        } else {
          counts.accepted++;
          // The new option may have a member for which `catch` stands in, and `plain` has no `catch`.
          if (!isHidden && (wanted.success || !isSwitch(operation))) expect(after).toEqual(shape.plain.parse(edited));
        }
        for (const path of pathsIn(after)) {
          const node = nodeAt(store.k, path);
          const part = partAt(after, path);
          if (!node) continue;
          counts.paths++;
          expect({ path, part: await node.read() }).toEqual({ path, part });
          if (node.length && part != null) expect(await node.length()).toBe(part.length);
        }
      }
    }

    for (let run = 0; run < runs; run++) {
      const dice = new Dice(seeded(SEED * 1e6 + run));
      const [drawing, story] = [draw(dice, 3), []];
      await trySchema(dice, drawing, story).catch((error) => {
        error.message += `\nrun ${run}: ${show(drawing)}\n${inspect(story.at(-1), { depth: 9, breakLength: 200 })}`;
        throw error;
      });
    }
    if (process.env.RUNS) console.log(kind, { schemas: runs, ...counts });
    expect(counts.accepted).toBeGreaterThan(runs * STEPS * 0.5);
    expect(counts.refused).toBeGreaterThan(runs * STEPS * 0.05);
  });
});

function isNestedSwitch({ path, other = [] }) {
  const [outer, inner] = [path, other].sort((a, b) => a.length - b.length);
  return [outer, inner].every((at) => at.at(-1) === "kind") && outer.slice(0, -1).every((step, i) => step === inner[i]);
}
