// biome-ignore-all lint/suspicious/noTemplateCurlyInString: the strings are programs
import { expect } from "vitest";
import { planOutput } from "../../generator/generate.js";
import { write } from "../../generator/output.js";
import { openProject, schemaFiles } from "../../generator/project.js";
import { ROUTES, SourceReader } from "../../generator/sources/routes.js";
import { IMPORTS } from "./projects.js";

/** Checks that the output on disk is what each route gives, and says where the usual order of routes ends. */
export async function routeTaken(options, writesFirst = true) {
  const project = await openProject(options);
  const readers = ROUTES.toReversed().map((route) => new SourceReader(schemaFiles(project), route));
  for (const [i, reader] of readers.entries()) {
    const writes = writesFirst && i === 0;
    const { result, texts } = await planOutput(project, reader);
    if (writes) write(texts, result.removed);
    else expect({ route: reader.route, changed: result.changed }).toEqual({ route: reader.route, changed: [] });
  }
  return readers.at(-1).route;
}

export const CONFIG = { schema: "schema*.ts", output: "generated", markdown: "contract.md", readonlyMirrors: true };

const library = (types, code) => ({
  "node_modules/shapes/package.json":
    '{ "name": "shapes", "version": "1.0.0", "type": "module", "exports": "./index.js" }',
  "node_modules/shapes/index.d.ts": `import { z } from "zod";\n${types}`,
  "node_modules/shapes/index.js": `import { z } from "zod";\n${code}`,
});
const PARTS = `${IMPORTS}/** A point. */\nexport const Point = z.object({\n  /** Eastwards.\n   * @deprecated Use y. */\n  x: z.number(), /** Inline. */ y: z.number() });`;

/**
 * Each has its name, the route that it takes, text that its types.ts must have, its schema, and any other files. Where
 * `reem-ts` is this repository's source, there is no copy of ioredis's types, and so `whole` may be an earlier route.
 */
export const CASES = [
  [
    "comments through imports",
    "written",
    "Eastwards.",
    `import { Point as P } from "./parts.js"; import * as parts from "./parts.js";
     export const a = key(z.object({\n/** Shorthand. */\nP, more: parts.Point.extend({\n/** Up. */\nz: z.int() }), some: z.object({ ...P.shape }).pick({ x: true }) }));`,
    { "parts.ts": PARTS },
  ],
  [
    "re-exports",
    "written",
    "A point.",
    `export * from "./parts.js"; export { Point as Other, hidden as shown } from "./parts.js"; export type Count = number;
     import { Point } from "./parts.js"; /** Here. */ export const here = key(Point);`,
    { "parts.ts": `${PARTS}\n/** Passed on. */\nexport const hidden = channel(Point.array());` },
  ],
  [
    "tsconfig paths",
    "written",
    "Inline.",
    'import { Point } from "~/parts"; export const a = key(z.record(z.string(), Point));',
    { "lib/parts.ts": PARTS, paths: { "~/*": ["./lib/*"] } },
  ],
  [
    "a type of the schema's name, and a family's parameters",
    "written",
    "The type.",
    `/** The schema. */\nexport const A = z.object({ a: z.int() });\n/** The type. */\nexport type A = z.infer<typeof A>;
     const SIDES = ["left", "right"] as const;
     export const arm = key(A, { name: "arm:{robot}:{side}:{n}", params: {\n/** Which. */\nside: z.enum(SIDES), robot: z.int() } });`,
  ],
  [
    "other ways to import",
    "written",
    "Deep.",
    `import zod, { object as o } from "zod"; import * as all from "zod/v4"; import * as reem from "reem-ts/schema";
     export const a = reem.key(o({ a: zod.array(all.z.object({\n/** Deep. */\nb: all.iso.date() })) }));`,
  ],
  [
    "calls that the compiler would refuse",
    "written",
    "Kept.",
    `const A = z.object({\n/** Kept. */\na: z.int().min("1"), b: z.enum(["x"], { no: 1 }) }, { no: 1 });
     const B = z.discriminatedUnion("b", [A], { no: 1 });
     export const a = key(z.object({ a: z.array(A.default(5), { no: 1 }), b: z.record(z.string(), A.catch(5), { no: 1 }) }), { ttlMs: undefined });
     export const b = key(z.tuple([z.union([B, z.null()], { no: 1 }), z.map(A, z.set(A.prefault(5), { no: 1 }), { no: 1 })]));`,
  ],
  ["a brand", "mixed", "reem.Member<", 'export const a = key(z.object({ id: z.string().brand<"Id">() }));'],
  ["an enum", "mixed", "reem.Output<", 'enum Mode { A = "a", B = "b" } export const a = key(z.enum(Mode));'],
  [
    "a member of an enum",
    "mixed",
    "reem.Output<",
    'enum Mode { A = "a", B = "b" } export const a = key(z.literal(Mode.A));',
  ],
  [
    "a list of them",
    "mixed",
    "reem.Output<",
    'enum M { A = "a", B = "b" } const ALL = [M.A] as const; export const a = key(z.enum(ALL));',
  ],
  ["a template literal", "mixed", "reem.Output<", 'export const a = key(z.templateLiteral(["v", z.int()]));'],
  [
    "a codec",
    "mixed",
    "reem.Output<",
    "export const a = key(z.codec(z.int(), z.date(), { decode: (n) => new Date(n), encode: (d) => d.getTime() }));",
  ],
  ["a cast", "mixed", "reem.Output<", "export const a = key(z.string() as unknown as z.ZodType<`v${number}`>);"],
  [
    "an annotation",
    "mixed",
    "reem.Output<",
    "const v: z.ZodType<`v${number}`> = z.string() as never; export const a = key(v);",
  ],
  ["a type argument", "mixed", "reem.Output<", "export const a = key<z.ZodType<`v${number}`>>(z.string() as never);"],
  [
    "a type guard",
    "mixed",
    "reem.Output<",
    'const isV = (s: string): s is `v${string}` => s[0] === "v"; export const a = key(z.string().refine(isV));',
  ],
  [
    "a z that is not zod",
    "mixed",
    "reem.Output<",
    'import { z as mine } from "./mine.js"; export const a = key(mine.string());',
    { "mine.ts": 'import * as zod from "zod"; export const z = { string: () => zod.string().brand<"Mine">() };' },
  ],
  [
    "an addition to zod's types",
    "lean",
    "reem.Output<",
    `declare module "zod" { interface ZodString { trim(): z.ZodType<\`v\${string}\`> & this } }
     export const a = key(z.string().brand<"A">().trim()); export const b = key(z.string().trim());`,
  ],
  [
    "recursion",
    "mixed",
    "Below.",
    "const Tree = z.object({\n/** Named. */\nname: z.string(),\n/** Below. */\nkids: z.int(), get all() { return z.array(Tree); } }); export const a = key(Tree);",
  ],
  [
    "two comments whose order an earlier export settles",
    "lean",
    "reem.Member<",
    `const Z = z.object({\n/** Of Z. */\na: z.int(), z: z.int() }); const A = z.object({\n/** Of A. */\na: z.int() });
     export const a = key(A); export const b = key(z.object({ either: z.union([Z, A]), id: z.string().brand<"Id">() }));`,
  ],
  [
    "a link",
    "written",
    "{@link Date the date}, {@link z.int|zod}",
    "/** See {@link Date the date}, {@link z.int|zod}. */\nexport const a = key(z.int());",
  ],
  [
    "two comments on one member",
    "lean",
    "a: number",
    "export const a = key(z.union([z.object({\n/** One. */\na: z.int() }), z.object({\n/** Two. */\na: z.int(), b: z.int() })]));",
  ],
  [
    "a member that an NDArray has too",
    "lean",
    "shape: string",
    "export const a = key(z.union([z.object({ shape: z.string(), data: z.int() }), ndarray()]));",
  ],
  [
    "a package's names passed on",
    "lean",
    "A = number",
    'export * from "reem-ts/schema"; export const a = key(z.int());',
  ],
  ["one of them", "mixed", "A = number", "export { bytes }; export const a = key(z.int());"],
  [
    "schemas from another package",
    "lean",
    "From afar.",
    'import { Far } from "shapes"; export const a = key(z.object({ far: Far }));',
    library(
      'export declare const Far: z.ZodObject<{\n/** From afar. */\nid: z.core.$ZodBranded<z.ZodString, "Far"> }>;',
      "export const Far = z.object({ id: z.string() });",
    ),
  ],
  [
    "Node's and the DOM's globals, unannounced",
    "mixed",
    "reem.Member<",
    "export const a = key(z.object({ b: z.custom<Buffer>(() => true), u: z.custom<URL>(() => true), e: z.custom<HTMLElement>(() => true) }));",
  ],
  [
    "those globals, by reference",
    "lean",
    "reem.Member<",
    `import type { Where } from "./globals.js";
     export const a = key(z.object({ b: z.custom<Buffer>(() => true), at: z.object({ x: z.number() }) as z.ZodType<Where> }));`,
    {
      "globals.ts":
        '/// <reference types="node" />\n/// <reference lib="dom" />\nexport type Where = Pick<DOMPoint, "x">;',
    },
  ],
  [
    "zod's locales",
    "whole",
    "reem.Output<",
    "export const a = key(z.string() as unknown as z.ZodType<`${keyof typeof z.locales}-${number}`>);",
  ],
  [
    "ioredis's types",
    "whole",
    "reem.Output<",
    `import type { Ship } from "reem-ts"; type Commands = keyof Parameters<Ship["read"]>[1];
     export const a = key(z.string() as unknown as z.ZodType<"hset" extends Commands ? \`v\${number}\` : string>);`,
  ],
];

/** A case's files. `base` is what its tsconfig has beside the case's paths. */
export function filesOf(schema, { paths, ...files } = {}, base = {}) {
  const compilerOptions = { paths: { ...base.paths, ...paths } };
  return { "schema.ts": IMPORTS + schema, "tsconfig.json": JSON.stringify({ compilerOptions }), ...files };
}
