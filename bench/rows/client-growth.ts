import { type Connection, connect, KeyValueStore, NDArray } from "reem-ts";
import { Store } from "reem-ts/codegen/v1";
import { key } from "reem-ts/schema";
import { z } from "zod";
import { type Comparison, type Contender, inMs, race, timed } from "../measure.js";

// Calls on memory://, where all the time is the client's.

/** Stores its data under the key `k`, and gives the work to time. That says whether its result is right. */
type Case = (kv: KeyValueStore, size: number, redis: Connection) => Promise<() => Promise<boolean>>;

const SIZE = 10_000;

const range = (size: number): number[] => Array.from({ length: size }, (_, i) => i);
const entries = (size: number, start = ""): Record<string, number> =>
  Object.fromEntries(range(size).map((i) => [`${start}e${i}`, i]));

/** A store whose one key, `k`, has this schema. */
function storeOf(
  redis: Connection,
  schema: z.ZodType,
): Pick<KeyValueStore, "getMany" | "setMany"> & { k: ReturnType<KeyValueStore["at"]> } {
  return Reflect.construct(Store, [redis, { k: key(schema) }]);
}

const manyPaths =
  (schema: z.ZodType): Case =>
  async (kv, size, redis) => {
    const [store, values] = [storeOf(redis, schema), entries(size, "k.")];
    await kv.set("k", { first: 0 });
    return async () => {
      await store.setMany(values);
      return (await store.getMany(Object.keys(values))).at(-1) === size - 1;
    };
  };

const Numbers = z.record(z.string(), z.number());

const CASES: Readonly<Record<string, Case>> = {
  "setMany and getMany of N paths": manyPaths(Numbers),
  "setMany and getMany of N paths under a refinement": manyPaths(Numbers.refine((record) => "first" in record)),
  "setMany and getMany of N paths under a catch": manyPaths(Numbers.catch({})),
  "setMany and getMany of N paths in a union with no tag": manyPaths(Numbers.or(z.record(z.string(), z.string()))),

  "Fill a record with N entries, one by one": async (kv, size) => {
    await kv.set("k", {});
    return async () => {
      for (const i of range(size)) await kv.set(`k.e${i}`, i);
      return (await kv.at("k").keyCount()) === size;
    };
  },

  "Append N elements, one by one": async (kv, size) => {
    await kv.set("k", []);
    return async () => {
      for (const i of range(size)) await kv.at("k").append(i);
      return (await kv.at("k").length()) === size;
    };
  },

  "Update that replaces N arrays in a list": async (kv, size) => {
    const arrays = (first: number): NDArray[] => range(size).map((i) => NDArray.from([first, i], "float64"));
    await kv.set("k", arrays(0));
    return async () => ((await kv.at("k").update(() => arrays(1))) as NDArray[])[0]?.get(0) === 1;
  },

  "Update a list of N elements, half of them caught": async (kv, size, redis) => {
    await kv.set(
      "k",
      range(size).map((i) => (i % 2 ? "bad" : i + 1)),
    );
    const { k } = storeOf(redis, z.array(z.number().catch(0)));
    return async () => ((await k.update((list) => [...(list as number[]), 1])) as number[]).length === size + 1;
  },
};

export async function clientGrowth(): Promise<Comparison[]> {
  await using redis = await connect("memory://growth");
  const kv = new KeyValueStore(redis);
  const rows: Comparison[] = [];
  for (const [what, prepare] of Object.entries(CASES)) {
    // Both sides handle as many items in a round. One short run would mostly fall between two garbage collections.
    const inParts =
      (parts: number): Contender =>
      async () => {
        let total = 0;
        for (const _ of range(parts)) total += await timed(await prepare(kv, SIZE / parts, redis), Boolean)(1);
        return total / parts;
      };
    const { ours, theirs } = await race({ ours: inParts(1), theirs: inParts(10) }, 1);
    const work = `${what.replace(/\bN\b/, SIZE.toLocaleString("en"))}, on memory://`;
    rows.push({ work, against: "a tenth of it", unit: "ms", ours: inMs(ours), theirs: inMs(theirs), target: 12 });
  }
  await kv.at("k").delete();
  return rows;
}
