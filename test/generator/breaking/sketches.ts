import fc from "fast-check";
import { NDArray } from "reem-ts";
import { bytes, ndarray } from "reem-ts/schema";
import { z } from "zod";

// A sketch is a schema as plain data, so that it can be drawn at random, edited, and printed when a test fails.

const NAMES = ["a", "b", "1"];
const NUMBERS = [-3, -1, 0, 0.5, 1, 2, 3, 4, 6, 2 ** 53 - 1, 1e300];
const TEXTS = ["", "a", "b", "ab", "abc", "Abcd", "1", "12", "1970-01-01T00:00:00.002Z"];
const SHAPES = [[], [2], [3], [2, 3]];

const array = (dtype, shape) => [ndarray({ dtype, shape }), ARRAYS];
const ARRAYS = ["uint8", "float32"].flatMap((dtype) => SHAPES.map((shape) => NDArray.zeros(dtype, shape)));
const BIGINTS = [-1n, 0n, 2n, 3n, 2n ** 60n, 2n ** 70n];
const DATES = [0, 2, 5].map((time) => new Date(time));
const isEven = (n) => n % 2 === 0;

/** Each with values that it may take. Kinds that are stored alike are neighbours, and an edit moves a short way. */
const LEAVES = [
  ...[z.number(), z.number().min(0), z.number().gt(0), z.number().max(3), z.number().lt(3), z.number().multipleOf(2)]
    .concat([z.coerce.number(), z.number().refine(isEven), z.int(), z.int().gt(0), z.int().min(0.5).max(4)])
    .concat([z.int().multipleOf(2), z.int().multipleOf(3), z.literal([0, 2]), z.literal([0.5, 3]), z.int32()])
    .map((schema) => [schema, NUMBERS]),
  ...[z.bigint(), z.bigint().min(0n).max(3n), z.bigint().gt(0n), z.int64()].map((schema) => [schema, BIGINTS]),
  ...[z.literal(["1", "12"]), z.enum(["a"]), z.enum(["a", "ab"]), z.string(), z.string().min(1), z.string().max(2)]
    .concat([z.string().regex(/^a/), z.string().regex(/^a/i), z.coerce.string(), z.iso.datetime()])
    .map((schema) => [schema, TEXTS]),
  ...[z.date(), z.date().min(new Date(2)), z.date().max(new Date(2))].map((schema) => [schema, DATES]),
  ...[z.boolean(), z.literal(true), z.literal([true, false]), z.coerce.boolean()].map((s) => [s, [true, false]]),
  [z.null(), [null]],
  [z.unknown(), [null, 1, "a", [1], { a: 1 }, { b: "a" }, ARRAYS[1]]],
  [bytes(), [new Uint8Array(2), new Uint8Array(5)]],
  array("uint8", [null]),
  array("uint8", [2]),
  array("uint8"),
  array(undefined, [null, 3]),
  array("float32", [2, 3]),
  array(),
];

const KEYS = [z.string(), z.string().regex(/^a/), z.string().min(2), z.int(), z.number().max(0)];

const leaf = fc.record({ is: fc.constant("leaf"), n: fc.nat(LEAVES.length - 1) });
const wrapper = fc.constantFrom("list", "short", "full", "set", "record", "looseRecord", "nullable", "catch", "lazy");
const group = fc.constantFrom("object", "strict", "loose", "tree", "tuple", "rest", "map", "union", "xor", "tagged");

function sketchOf(depth) {
  if (depth === 0) return leaf;
  const part = fc.record({ sketch: sketchOf(depth - 1), presence: fc.constantFrom("required", "optional") });
  const parts = (maxLength) => fc.array(part, { minLength: 1, maxLength });
  const n = fc.nat(KEYS.length - 1);
  return fc.oneof(leaf, fc.record({ is: wrapper, n, parts: parts(1) }), fc.record({ is: group, n, parts: parts(3) }));
}

export const sketches = sketchOf(2);

/** A sketch with one thing changed, somewhere in it. */
export function edits(sketch) {
  const wrapped = fc.oneof(wrapper, group).map((is) => ({ is, n: 0, parts: [{ sketch, presence: "required" }] }));
  if (sketch.is === "leaf") {
    const near = fc
      .integer({ min: -5, max: 5 })
      .map((by) => ({ ...sketch, n: (sketch.n + by + LEAVES.length) % LEAVES.length }));
    return fc.oneof(near, near, leaf, wrapped);
  }
  const { parts } = sketch;
  const inOnePart = fc.nat(parts.length - 1).chain((i) => {
    const flipped = { ...parts[i], presence: parts[i].presence === "required" ? "optional" : "required" };
    const edited = edits(parts[i].sketch).map((inner) => ({ ...parts[i], sketch: inner }));
    return fc.oneof(edited, edited, fc.constant(flipped)).map((part) => ({ ...sketch, parts: parts.with(i, part) }));
  });
  const longer = fc.record({ sketch: leaf, presence: fc.constantFrom("required", "optional") });
  return fc.oneof(
    { arbitrary: inOnePart, weight: 4 },
    { arbitrary: fc.oneof(wrapper, group).map((is) => ({ ...sketch, is })), weight: 3 },
    fc.nat(KEYS.length - 1).map((n) => ({ ...sketch, n })),
    longer.map((part) => ({ ...sketch, parts: [...parts.slice(0, 2), part] })),
    fc.constant(parts.length > 1 ? { ...sketch, parts: parts.slice(0, -1) } : parts[0].sketch),
    wrapped,
  );
}

/** The schema, and values near enough to it that many are valid. */
export function realize({ is, n, parts }) {
  if (is === "leaf") {
    const [schema, values] = LEAVES[n];
    return { schema, values: fc.constantFrom(...values.filter((value) => schema.safeParse(value).success)) };
  }
  const built = parts.map(({ sketch }) => realize(sketch));
  const [first, last] = [built[0], built.at(-1)];
  const slots = built.map(({ schema, values }, i) =>
    parts[i].presence === "required"
      ? { schema, values }
      : { schema: schema.optional(), values: fc.option(values, { nil: undefined, freq: 2 }) },
  );
  const named = (side) => Object.fromEntries(slots.map((slot, i) => [NAMES[i], slot[side]]));
  const [shape, objects] = [named("schema"), fc.record(named("values"))];
  const [schemas, anyOf] = [built.map(({ schema }) => schema), fc.oneof(...built.map(({ values }) => values))];
  const lists = fc.array(first.values, { maxLength: 3 });
  const tuples = fc.tuple(...slots.map(({ values }) => values));
  const records = fc.dictionary(fc.constantFrom(...NAMES, "ab", "-1"), first.values, { maxKeys: 2 });
  const tree = z.object({ ...shape, more: z.array(z.lazy(() => tree)).optional() });

  const [schema, values] = {
    list: () => [z.array(first.schema), lists],
    short: () => [z.array(first.schema).max(2), lists],
    full: () => [z.array(first.schema).min(1), lists],
    set: () => [z.set(first.schema), lists.map((items) => new Set(items))],
    record: () => [z.record(KEYS[n], first.schema), records],
    looseRecord: () => [z.looseRecord(KEYS[n], first.schema), fc.oneof(records, fc.constant({ b: null }))],
    nullable: () => [first.schema.nullable(), fc.option(first.values)],
    catch: () => [first.schema.catch(null), first.values],
    lazy: () => [z.lazy(() => first.schema), first.values],
    object: () => [z.object(shape), objects],
    strict: () => [z.strictObject(shape), objects],
    loose: () => [z.looseObject(shape), objects.chain((value) => fc.constantFrom(value, { b: "x", 1: [], ...value }))],
    tree: () => [tree, fc.tuple(objects, fc.array(objects, { maxLength: 2 })).map(([top, more]) => ({ ...top, more }))],
    tuple: () => [z.tuple(slots.map(({ schema }) => schema)), tuples],
    rest: () => [
      z.tuple([first.schema], last.schema),
      fc.tuple(first.values, fc.array(last.values, { maxLength: 2 })).map(([head, tail]) => [head, ...tail]),
    ],
    map: () => [
      z.map(first.schema, last.schema),
      fc.array(fc.tuple(first.values, last.values), { maxLength: 2 }).map((pairs) => new Map(pairs)),
    ],
    union: () => [z.union(schemas), anyOf],
    xor: () => [z.xor(schemas), anyOf],
    tagged: () => [
      z.discriminatedUnion(
        "a",
        slots.map((slot, i) => z.object({ a: z.literal(i), b: slot.schema })),
      ),
      fc.oneof(...slots.map((slot, i) => fc.record({ a: fc.constant(i), b: slot.values }))),
    ],
  }[is]();
  return { schema, values };
}
