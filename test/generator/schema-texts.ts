import fc from "fast-check";

// Random schemas, as source text, from the calls that the written route follows. A comment's number is filled in later.

const comment = fc.constantFrom("", "\n/** # */\n", " /** # */ ", "\n/**\n * #\n *\n * @see x\n */\n", "\n// not #\n");
const name = fc.constantFrom("a", "b", "c", "length", "shape", "size", '"0"', '"x y"', "valueOf");
const call = (fn, ...args) => fc.tuple(...args).map((given) => `${fn}(${given.join(", ")})`);
const joined = (...parts) => fc.tuple(...parts).map((given) => given.join(""));
const listOf = (item, minLength) => fc.array(item, { minLength, maxLength: 3 }).map((items) => `[${items.join(", ")}]`);

export const LEAVES = [
  ...`string number boolean bigint null int int32 uint32 int64 uint64 float32 float64 email url uuid ipv4 ipv6 hostname
      base64 hex iso.datetime iso.date iso.time iso.duration date unknown any`
    .split(/\s+/)
    .map((fn) => `z.${fn}()`),
  ...`min(1) max(1) length(1) nonempty() regex(/a/) startsWith("a") endsWith("a") includes("a") trim() toLowerCase()
      toUpperCase() email() url() uuid() default("a") prefault("a") catch("a")`
    .split(/\s+/)
    .map((rule) => `z.string().${rule}`),
  ..."gt(1) gte(1) lt(1) lte(1) int() positive() nonnegative() negative() nonpositive() multipleOf(2) finite()"
    .split(" ")
    .map((rule) => `z.number().${rule}`),
  "z.set(z.int()).size(1)",
  'z.enum(["a", "b"])',
  "z.literal([1, -2, true])",
  "ndarray()",
  "bytes()",
];

export const { schema: schemaText } = fc.letrec((tie) => {
  const [schema, object] = [tie("schema"), tie("object")];
  const members = fc
    .uniqueArray(fc.tuple(name, comment, schema), { selector: ([key]) => key, maxLength: 3 })
    .map((all) => all.map(([key, above, value]) => `${above}${key}: ${value}`).join(","));
  const shape = members.map((text) => `{${text}}`);
  const variant = (tag) =>
    fc.tuple(comment, members).map(([above, rest]) => `z.object({${above}kind: ${tag},${rest}})`);
  const withA = joined(
    object,
    comment.map((above) => `.extend({${above}a: z.int() })`),
  );
  const depth = { maxDepth: 4, depthSize: "medium", depthIdentifier: "schema" };
  return {
    object: fc.oneof(
      depth,
      ...["z.object", "z.strictObject", "z.looseObject"].map((fn) => call(fn, shape)),
      joined(object, call(".extend", shape)),
      joined(object, fc.constantFrom(".partial()", ".strict()", ".loose()", ".strip()", ".passthrough()")),
      joined(withA, fc.constantFrom(".pick({ a: true })", ".omit({ a: true })")),
      fc.tuple(object, members).map(([base, more]) => `z.object({ ...${base}.shape,${more}})`),
    ),
    schema: fc.oneof(
      depth,
      fc.constantFrom(...LEAVES),
      { arbitrary: object, weight: 5 },
      ...["z.array", "z.set", "z.optional", "z.nullable"].map((fn) => call(fn, schema)),
      call("z.record", fc.constantFrom("z.string()", "z.int()", 'z.enum(["a", "b"])', 'z.literal("length")'), schema),
      call("z.map", schema, schema),
      call("z.tuple", listOf(schema, 0)),
      call("z.union", listOf(schema, 1)),
      call(
        "z.discriminatedUnion",
        fc.constant('"kind"'),
        joined(
          fc.constant("["),
          variant('z.literal("a")'),
          fc.constant(","),
          variant('z.enum(["b", "c"])'),
          fc.constant(","),
          variant("z.literal(true)"),
          fc.constant("]"),
        ),
      ),
      {
        arbitrary: joined(
          schema,
          fc.constantFrom(
            ".optional()",
            ".nullable()",
            ".nullish()",
            ".readonly()",
            ".array()",
            '.describe("d")',
            '.meta({ unit: "m" })',
            ".default(z.NEVER)",
            ".catch(z.NEVER)",
          ),
        ),
        weight: 4,
      },
    ),
  };
});
