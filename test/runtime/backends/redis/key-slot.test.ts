import fc from "fast-check";
import { connect, JsonClient } from "reem-ts";
import { afterAll, beforeAll, expect, test } from "vitest";
import { KeyNames } from "../../../../runtime/backends/redis/key-names.js";
import { slotOf, startCluster } from "../../../support/servers/index.js";
import { describeWith } from "../../../support/servers/suites.js";

describeWith(["json", "local"], "a key's slot", () => {
  let cluster: Awaited<ReturnType<typeof startCluster>>;
  beforeAll(async () => {
    cluster = await startCluster("json");
  }, 60_000);
  afterAll(() => cluster?.[Symbol.asyncDispose]());

  test("is the one that the server gives it", async () => {
    const keys = new KeyNames("", 0, true, false);
    const key = fc.string({ unit: fc.constantFrom(..."{{{}}}ab:\n\0é€🤖"), maxLength: 40 });
    const property = fc.asyncProperty(key, async (text) => {
      expect(keys.slotOf(text)).toBe(await slotOf(cluster.nodes, text));
    });
    await fc.assert(property, { seed: Number(process.env.SEED ?? 7), numRuns: Number(process.env.RUNS ?? 1000) });
  });

  test("leads JsonClient to a key whose first braces are empty", async () => {
    await using redis = await connect({ cluster: cluster.seeds }, { timeoutMs: 2000 });
    const json = new JsonClient(redis);
    for (const key of ["{}{a}", "{}{b}", "{}c}", "x{}{d}"]) {
      await json.set(key, ".", key);
      expect(await json.get(key)).toBe(key);
    }
  });
});
