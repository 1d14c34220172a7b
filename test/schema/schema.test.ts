import fc from "fast-check";
import { connect, KeyValueStore, NDArray, ValidationError } from "reem-ts";
import { bytes, channel, key, ndarray } from "reem-ts/schema";
import { describe, expect, test, vi } from "vitest";
import { z } from "zod";
import * as mini from "zod/mini";
import { Publisher, Store, Subscriber } from "../../runtime/codegen/clients.js";
import type { UnknownNode } from "../../runtime/codegen/store-nodes.js";

const redis = await connect("memory://schema");
const raw = new KeyValueStore(redis).at("k");

/** The root node of a one-key contract, as generated code would make it. */
function nodeFor(schema: z.core.$ZodType): UnknownNode {
  return Reflect.construct(Store, [redis, { k: key(schema) }]).k;
}

const leaf = fc.constantFrom<z.ZodType>(
  z.string(),
  z.string().min(2),
  z.email(),
  z.number(),
  z.int(),
  z.number().positive(),
  z.int32().multipleOf(2),
  z.boolean(),
  z.null(),
  z.literal(["a", 1]),
  z.enum(["a", "ab"]),
  z.unknown(),
  z.never(),
  z.templateLiteral(["a", z.string()]),
);
const name = fc.constantFrom("a", "b", "1");

const { schema: anySchema } = fc.letrec<{ schema: z.ZodType; member: z.ZodType; object: z.ZodType }>((tie) => ({
  member: fc.oneof(
    tie("schema"),
    tie("schema").map((s) => s.optional()),
    fc.constant(z.number().default(1)),
    fc.constant(z.string().catch("a")),
  ),
  object: fc
    .tuple(fc.constantFrom(z.object, z.strictObject, z.looseObject), fc.dictionary(name, tie("member")))
    .map(([make, shape]) => make({ ...shape })),
  schema: fc.oneof(
    { maxDepth: 3 },
    leaf,
    tie("object"),
    tie("schema").map((s) => s.nullable()),
    tie("schema").map((s) => z.array(s).max(2)),
    tie("schema").map((s) => s.refine((value) => `${JSON.stringify(value)}`.length % 3 > 0)),
    fc.tuple(leaf, tie("schema")).map(([a, b]) => z.union([a, b])),
    fc.tuple(leaf, leaf).map(([a, b]) => z.xor([a, b])),
    fc.tuple(leaf, leaf).map(([a, b]) => a.and(b)),
    fc.tuple(leaf, leaf).map(([a, b]) => z.object({ a }).and(z.object({ a: b.optional(), b }))),
    fc.tuple(tie("schema"), leaf).map(([a, b]) => z.tuple([a, b.optional()])),
    fc.tuple(tie("schema"), leaf).map(([a, b]) => z.tuple([a], b)),
    fc.tuple(fc.constantFrom(z.string(), z.int(), z.enum(["a", "b"])), tie("schema")).map(([k, v]) => z.record(k, v)),
    tie("schema").map((v) => z.partialRecord(z.enum(["a", "b"]), v)),
    tie("schema").map((s) =>
      z.discriminatedUnion("a", [z.object({ a: z.literal("a"), b: s }), z.object({ a: z.literal(1) })]),
    ),
  ),
}));

const { json } = fc.letrec((tie) => ({
  json: fc.oneof(
    { maxDepth: 2 },
    fc.constantFrom("a", "ab", "a@b.co", 1, 2, -0.5, true, null),
    fc.array(tie("json"), { maxLength: 2 }),
    fc.dictionary(name, tie("json")).map((d) => ({ ...d })),
  ),
}));

function hasHole(value: unknown): boolean {
  return value === undefined || (typeof value === "object" && value !== null && Object.values(value).some(hasHole));
}

test("a read accepts just what zod does, gives what zod gives, and can be written back", async () => {
  let accepted = 0;
  const property = fc.asyncProperty(
    anySchema,
    fc.array(json, { minLength: 20, maxLength: 20 }),
    async (schema, values) => {
      const node = nodeFor(schema);
      for (const value of values) {
        await raw.write(value);
        const expected = schema.safeParse(value);
        const outcome = await node.read().catch((error) => error);
        // Where a tuple or a record lacks a required unknown, zod fills in undefined. That could not be stored again.
        if (!expected.success || hasHole(expected.data)) {
          expect(outcome).toBeInstanceOf(ValidationError);
          continue;
        }
        accepted++;
        expect(outcome).toEqual(expected.data);
        await node.write(outcome);
        expect(await node.read()).toEqual(outcome);
      }
    },
  );
  await fc.assert(property, { seed: Number(process.env.SEED ?? 3), numRuns: Number(process.env.RUNS ?? 600) });
  expect(accepted).toBeGreaterThan(1000);
});

test("a codec in a list in a record runs once each way for a write, which is read back, and once for a read", async () => {
  const [decode, encode] = [vi.fn((text: string) => new URL(text)), vi.fn((url: URL) => url.href)];
  const link = z.codec(z.string(), z.instanceof(URL), { decode, encode }).refine((url) => url.protocol === "file:");
  const node = nodeFor(z.record(z.string(), z.array(link).min(1)));
  await node.write({ a: [new URL("file:///a")] });
  expect([encode.mock.calls.length, decode.mock.calls.length]).toEqual([1, 1]);
  expect(await node.read()).toEqual({ a: [new URL("file:///a")] });
  expect([encode.mock.calls.length, decode.mock.calls.length]).toEqual([1, 2]);
});

test("a refinement sees defaults and NDArrays, on a write as on a read", async () => {
  const schema = z.object({ floor: z.number().default(1), array: ndarray({ dtype: "int8", shape: [1] }) });
  const node = nodeFor(schema.refine(({ floor, array }) => array.get(0) >= floor, "below the floor"));
  const arrayOf = (n: number) => ({ dtype: "int8", shape: [1], data: Int8Array.of(n) });
  await expect(node.write({ array: arrayOf(0) })).rejects.toThrow("k: below the floor");
  await node.write({ array: arrayOf(1) });
  await expect(node.at("array").write(arrayOf(0))).rejects.toThrow("k: below the floor");
});

test("zod/mini, prefault, coerce, catch and pipes", async () => {
  const node = nodeFor(
    z.object({
      mini: mini.optional(mini.string().check(mini.minLength(2))),
      padded: z.string().trim().prefault(" x "),
      coerced: z.coerce.number(),
      caught: z.enum(["a", "b"]).catch("b"),
      piped: z.string().pipe(z.email()),
    }),
  );
  await raw.write({ coerced: "5", piped: "a@b.co" });
  expect(await node.read()).toEqual({ padded: "x", coerced: 5, caught: "b", piped: "a@b.co" });
  expect(await node.at("caught").read()).toBe("b");
  await expect(node.at("mini").write("a")).rejects.toThrow("k.mini: Too small");
  await expect(node.at("piped").write("a")).rejects.toThrow("k.piped: Invalid email");
  await expect(node.at("coerced").write("5")).rejects.toThrow('k.coerced: expected number, got "5"');
});

test("an edit in place stores what overwrites make of its result", async () => {
  const byId = z.array(z.object({ id: z.int() })).overwrite((items) => items.toSorted((a, b) => a.id - b.id));
  const capped = z.number().overwrite((n) => Math.min(n, 10));
  const node = nodeFor(
    z.object({
      capped,
      text: z.string().trim(),
      byId,
      doubled: z
        .number()
        .overwrite((n) => n * 2)
        .optional(),
    }),
  );
  await raw.write({ capped: 1, text: "a", byId: [{ id: 5, unknown: "kept" }] });
  expect([await node.at("capped").increment(100), await node.at("capped").increment(-5)]).toEqual([10, 5]);
  expect([await node.at("text").append("b "), await node.at("byId").append({ id: 1 })]).toEqual([2, 2]);
  await node.at("byId").at(0).at("id").write(7);
  expect(await raw.read()).toEqual({ capped: 5, text: "ab", byId: [{ id: 5, unknown: "kept" }, { id: 7 }] });
  await expect(node.at("doubled").write(1)).rejects.toThrow("would change the value again on every read");
});

test("a record's key is refused with the rule that it breaks", async () => {
  const write = (keys: z.ZodString) => nodeFor(z.record(keys, z.int())).write({ AB: 1 });
  await expect(write(z.string().max(1))).rejects.toThrow("k.AB: the record cannot have this key: Too big");
  await expect(write(z.string().toLowerCase())).rejects.toThrow('the schema would turn it into "ab"');
});

test("a mirror's Sets and Maps are frozen too", async () => {
  const contract = { c: channel(z.object({ set: z.set(z.int()), map: z.map(z.int(), z.int()) })) };
  await Reflect.construct(Publisher, [redis, contract]).c.publish({ set: new Set([1]), map: new Map() });
  await using mirror = await Reflect.construct(Subscriber, [redis, contract]).c.listen();
  expect(() => mirror.value().set.add(2)).toThrow(TypeError);
  expect(() => mirror.value().map.set(1, 1)).toThrow(TypeError);
  expect(mirror.value()).toEqual({ set: new Set([1]), map: new Map() });
});

describe("the schema words", () => {
  test("are ordinary zod schemas too", () => {
    const image = ndarray({ dtype: "uint8", shape: [null, 3] });
    expect(image.safeParse(NDArray.zeros("uint8", [5, 3])).success).toBe(true);
    expect(image.safeParse(NDArray.zeros("uint8", [5])).error?.issues[0]?.message).toBe(
      "expected uint8[?, 3], got uint8[5]",
    );
    expect([bytes().safeParse(Buffer.of()).success, bytes().safeParse("").success]).toEqual([true, false]);
  });

  test("refuse what cannot work", () => {
    expect(() => ndarray({ shape: [-1] })).toThrow("with null for any length");
    expect(() => key(z.int(), { history: 5 } as never)).toThrow('key() has no option "history"');
    expect(() => channel(z.int(), { history: -1 })).toThrow("a whole number for history");
    expect(() => key(z.int(), { name: "{a}{b}" })).toThrow("nothing between them");
    expect(() => key(z.int(), { name: "{a}:{a}" })).toThrow("repeats a parameter");
  });
});
