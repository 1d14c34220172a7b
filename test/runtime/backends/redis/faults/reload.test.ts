import { expect, test } from "vitest";
import { randomDoubles } from "../../../../support/random.js";
import { startRedis } from "../../../../support/servers/index.js";
import { describeWith } from "../../../../support/servers/suites.js";
import { join, owned } from "./rig.js";

// These pin what docs/guarantees.md says of numbers in a snapshot, which is also what a replica's first sync loads.

const EVERYDAY = randomDoubles(1, 20_000).filter((_, i) => i % 2 === 1);
const SHORT = EVERYDAY.map((value) => Number(value.toPrecision(15)));

for (const kind of ["plain", "json"] as const) {
  describeWith([kind, "local"], `doubles on ${kind}`, () => {
    test("come back exactly from the append-only file", async () => {
      const server = await owned(startRedis(kind, { persistent: true }));
      const { store } = await join(server.url);
      await store.numbers.write(EVERYDAY);
      await server.restart();
      expect(await store.numbers.read()).toEqual(EVERYDAY);
    });

    test(`come back from a snapshot ${kind === "plain" ? "exactly" : "within their last bits"}`, async () => {
      const server = await owned(startRedis(kind));
      const { store, kv } = await join(server.url);
      await Promise.all([store.numbers.write(EVERYDAY), kv.set("short", SHORT)]);
      await server.call("SAVE");
      await server.restart();
      expect(await kv.get("short")).toEqual(SHORT);
      const errors = (await store.numbers.read()).map((value, i) => Math.abs(value / (EVERYDAY[i] as number) - 1));
      expect(Math.max(...errors)).toBeLessThanOrEqual(kind === "plain" ? 0 : 2 * Number.EPSILON);
    });
  });
}
