import { NDArray } from "reem-ts";
import { bytes, ndarray, shipped } from "reem-ts/schema";
import { z } from "zod";
import { Note, noteShip } from "../../support/contract/ships.js";
import { Dice } from "../../support/dice.js";

// A drawing is a schema as plain data, so that it can be made at random, changed, and printed when a test fails.
// `realize` gives three zod schemas for one: the real one, and two that let zod alone say what the runtime should do.

const NUMBERS = [0, 1, 2, 3, 5, 8, -1, 0.5];
const TEXTS = ["", "a", "A", " a ", "ab", " ", "B"];
const same = (schema, values) => ({ schema, stored: schema, plain: schema, values });
const codec = (stored, plain, values, conversions) => {
  const schema = z.codec(stored, plain, conversions);
  return { schema, stored: schema, plain, values };
};

const LEAVES = {
  number: () => same(z.number(), NUMBERS),
  int: () => same(z.int(), NUMBERS),
  small: () => same(z.int().min(0).max(3), NUMBERS),
  larger: () => same(z.int().min(0).max(8), NUMBERS),
  odd: () =>
    same(
      z.number().refine((n) => n % 2 !== 0),
      NUMBERS,
    ),
  capped: () =>
    same(
      z.number().overwrite((n) => Math.min(n, 4)),
      NUMBERS,
    ),
  text: () => same(z.string(), TEXTS),
  short: () => same(z.string().max(2), TEXTS),
  trimmed: () => same(z.string().trim(), TEXTS),
  lower: () => same(z.string().toLowerCase(), TEXTS),
  boolean: () => same(z.boolean(), [true, false]),
  mode: () => same(z.enum(["idle", "run"]), ["idle", "run"]),
  modes: () => same(z.enum(["idle", "run", "dock"]), ["idle", "run", "dock", "dock"]),
  piped: () => ({ ...same(z.string().trim().pipe(z.string().min(1)), TEXTS), plain: z.string().trim().min(1) }),
  quarters: () => codec(z.number(), z.number(), NUMBERS, { decode: (n) => n / 4, encode: (n) => n * 4 }),
  rounded: () => ({
    ...codec(z.int(), z.number().positive(), [...NUMBERS, 0.1], { decode: (n) => n, encode: (n) => Math.floor(n) }),
    plain: z.number().positive().overwrite(Math.floor).positive(),
  }),
  json: () =>
    codec(z.string(), z.object({ a: z.int() }), [{ a: 1 }, { a: 2 }], {
      decode: (text) => (text[0] === "{" ? JSON.parse(text) : null),
      encode: JSON.stringify,
    }),
  date: () => ({
    ...same(z.date(), [new Date(0), new Date(5)]),
    stored: z.iso.datetime().transform((t) => new Date(t)),
  }),
  array: () =>
    same(
      ndarray({ dtype: "int8" }),
      [[1], [2, 3]].map((n) => NDArray.from(n, "int8")),
    ),
  bytes: () => same(bytes(), [Uint8Array.of(1), Uint8Array.of()]),
  note: () => same(shipped(noteShip), [new Note("a"), new Note("b")]),
};

const NAMES = ["a", "b", "c"];
const leaf = (dice) => ({ is: "leaf", of: dice.pick(Object.keys(LEAVES).filter((name) => name !== "modes")) });

export function draw(dice, depth) {
  if (depth === 0 || dice.chance(0.15)) return leaf(dice);
  const part = () => draw(dice, depth - 1);
  const members = () =>
    Object.fromEntries(NAMES.filter((_, i) => i === 0 || dice.chance(0.6)).map((name) => [name, member(dice, part())]));
  const object = () => ({ is: "object", members: members(), rule: dice.pick([0, 0, 0, "ordered", "clamped", "even"]) });
  const options = () => Array.from({ length: 2 + dice.below(2) }, () => ({ is: "object", members: members() }));
  // Options that are alike in form and differ below it, so that paths lead into several.
  const cousins = () => {
    const first = { is: "object", members: members() };
    return [first, varied(dice, first), varied(dice, first)];
  };
  return dice.pick([
    object,
    object,
    object,
    () => ({ is: "union", by: dice.pick(["discriminator", "literal"]), options: cousins() }),
    () => ({ is: "union", by: dice.pick(["discriminator", "marker"]), options: dice.pick([cousins, options])() }),
    () => ({ is: "list", item: part(), rule: dice.pick([0, 0, "few", "distinct", "sorted"]) }),
    () => ({ is: "list", item: object(), rule: 0 }),
    () => ({ is: dice.pick(["record", "set", "map", "nullable", "wrapped"]), item: part() }),
    () => ({ is: "tuple", items: [part(), part()] }),
    () => ({ is: "catch", item: part(), seed: dice.random() }),
  ])();
}

function member(dice, item) {
  const is = dice.pick(["required", "required", "optional", "default", "default", "catch"]);
  return is === "required" ? item : { is, item, seed: dice.random() };
}

/** The same form, with other leaves and other defaults here and there. */
function varied(dice, drawing) {
  if (Array.isArray(drawing)) return drawing.map((part) => varied(dice, part));
  if (typeof drawing !== "object") return drawing;
  if (drawing.is === "leaf") {
    const kin = [
      ["number", "int", "small", "capped", "quarters"],
      ["text", "short", "trimmed", "lower"],
    ];
    return { is: "leaf", of: dice.pick(kin.find((names) => names.includes(drawing.of)) ?? [drawing.of]) };
  }
  return Object.fromEntries(
    Object.entries(drawing).map(([name, part]) => [name, name === "seed" ? dice.random() : varied(dice, part)]),
  );
}

/** Every drawing inside one, itself included. */
export function partsOf(drawing) {
  const parts = [drawing.item ?? [], drawing.items ?? [], drawing.options ?? [], Object.values(drawing.members ?? {})];
  return [drawing, ...parts.flat().flatMap(partsOf)];
}

export function show({ is, of, by, rule, members, ...drawing }) {
  if (is === "leaf") return of;
  const parts = members
    ? Object.entries(members).map(([name, member]) => `${name}: ${show(member)}`)
    : (drawing.options ?? drawing.items ?? [drawing.item]).map(show);
  return `${by ?? (rule ? `${rule} ${is}` : is)}(${parts.join(", ")})`;
}

/** What `catch` has replaced on the `stored` side. */
export const caught = [];

const SIDES = ["schema", "stored", "plain"];
const onEachSide = (make) => Object.fromEntries(SIDES.map((side) => [side, make(side)]));
const printOf = (value) => (typeof value === "object" ? "object" : String(value));

const RULES = {
  ordered: (schema) => schema.refine(({ low, high }) => low <= high),
  clamped: (schema) => schema.overwrite((value) => ({ ...value, low: Math.min(value.low, value.high) })),
  even: (schema) => schema.refine(({ a }) => printOf(a).length % 3 > 0),
  few: (schema) => schema.min(1).max(3),
  distinct: (schema) =>
    schema.refine((items) => items.every((item, i) => typeof item === "object" || items.indexOf(item) === i)),
  sorted: (schema) => schema.overwrite((items) => items.sort((a, b) => printOf(a).localeCompare(printOf(b)))),
};
const ruled = (rule, schema) => (rule ? RULES[rule](schema) : schema);

/**
 * `schema` is for the runtime. `stored` reads the raw stored data as the runtime should. `plain` is the value side alone,
 * and says what an edited value should come to. `value` draws something near enough that it is often valid.
 */
export function realize(drawing, seeded, extra = {}) {
  const { is, rule } = drawing;
  if (is === "leaf") {
    const made = LEAVES[drawing.of]();
    return { ...made, value: (dice) => dice.pick(made.values) };
  }
  if (is === "object") {
    const bound = { is: "leaf", of: "int" };
    const bounds = rule === "ordered" || rule === "clamped" ? { low: bound, high: bound } : {};
    const drawn = Object.entries({ ...drawing.members, ...bounds }).map(([name, part]) => [
      name,
      realize(part, seeded),
    ]);
    const members = [...Object.entries(extra), ...drawn];
    const named = (of) => Object.fromEntries(members.map(([name, part]) => [name, of(part)]));
    return {
      ...onEachSide((side) => ruled(rule, z.object(named((part) => part[side])))),
      value: (dice) => named((part) => part.value(dice)),
    };
  }
  if (is === "union") {
    const options = drawing.options.map((option, i) => {
      const [name, schema, value] =
        drawing.by === "marker" ? [`is${i}`, z.boolean(), true] : ["kind", z.literal(`k${i}`), `k${i}`];
      return realize(option, seeded, { [name]: { ...same(schema), value: () => value } });
    });
    const join = (schemas) =>
      drawing.by === "discriminator" ? z.discriminatedUnion("kind", schemas) : z.union(schemas);
    return {
      ...onEachSide((side) => join(options.map((o) => o[side]))),
      value: (dice) => dice.pick(options).value(dice),
    };
  }
  if (is === "tuple") {
    const items = drawing.items.map((item) => realize(item, seeded));
    return {
      ...onEachSide((side) => z.tuple(items.map((item) => item[side]))),
      value: (dice) => items.map((item) => item.value(dice)),
    };
  }

  const item = realize(drawing.item, seeded);
  const items = (dice) => dice.some(3, () => item.value(dice));
  const entries = (dice) => items(dice).map((value) => [dice.pick(["x", "y", "z"]), value]);
  const sometimes = (nothing) => (dice) => (dice.chance(0.35) ? nothing : item.value(dice));
  switch (is) {
    case "list":
      return { ...onEachSide((side) => ruled(rule, z.array(item[side]))), value: items };
    case "record":
      return {
        ...onEachSide((side) => z.record(z.string(), item[side])),
        value: (dice) => Object.fromEntries(entries(dice)),
      };
    case "set":
      return {
        ...onEachSide((side) => z.set(item[side]).max(2)),
        // zod's own `max` also counts the elements before they are overwritten.
        plain: z.set(item.plain).refine((set) => set.size <= 2),
        stored: z
          .array(item.stored)
          .transform((list) => new Set(list))
          .refine((set) => set.size <= 2),
        value: (dice) => new Set(items(dice)),
      };
    case "map":
      return {
        ...onEachSide((side) => z.map(z.string(), item[side])),
        stored: z.array(z.tuple([z.string(), item.stored])).transform((pairs) => new Map(pairs)),
        value: (dice) => new Map(entries(dice)),
      };
    case "wrapped": {
      const conversions = { decode: ({ inner }) => [inner], encode: ([inner]) => ({ inner }) };
      const wrap = (inner) => z.codec(z.object({ inner }), z.tuple([z.any()]), conversions);
      return {
        schema: wrap(item.schema),
        stored: wrap(item.stored),
        plain: z.tuple([item.plain]),
        value: (dice) => [item.value(dice)],
      };
    }
    case "nullable":
      return { ...onEachSide((side) => item[side].nullable()), value: sometimes(null) };
    case "optional":
      return { ...onEachSide((side) => item[side].optional()), value: sometimes(undefined) };
  }

  // The fallback of a changed drawing must be the one that it had, so that is drawn from `was`.
  const source = drawing.was ? realize(drawing.was, seeded) : item;
  const drawn = validValue(source, new Dice(seeded(Math.floor(drawing.seed * 2 ** 31))));
  const fallback = drawn && item.plain.safeParse(drawn.value);
  if (!fallback?.success) return item;
  if (is === "default")
    return { ...onEachSide((side) => item[side].default(fallback.data)), value: sometimes(undefined) };
  const stored = item.stored.catch(({ value }) => {
    if (value !== undefined) caught.push(value);
    return fallback.data;
  });
  return { ...item, schema: item.schema.catch(fallback.data), stored };
}

/** A value as a read would give it. */
export function validValue({ plain, value }, dice) {
  for (let tries = 0; tries < 20; tries++) {
    const { success, data } = plain.safeParse(value(dice));
    if (success) return { value: data };
  }
  return undefined;
}
