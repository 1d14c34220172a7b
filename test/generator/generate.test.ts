// biome-ignore-all lint/suspicious/noTemplateCurlyInString: the strings are programs
import { spawn } from "node:child_process";
import { copyFileSync, cpSync, existsSync } from "node:fs";
import { join } from "node:path";
import { type ContractError, generate } from "reem-ts/generator";
import { describe, expect, test } from "vitest";
import { programArgs } from "../support/processes/bundles.js";
import { runScript } from "../support/processes/run.js";
import { stopWithTest } from "../support/processes/stop.js";
import { ROOT } from "../support/root.js";
import { until } from "../support/servers/index.js";
import { IMPORTS, scratchProject } from "./projects.js";

const withSchema = (code: string, files: Record<string, string> = {}) =>
  scratchProject({ "schema.ts": IMPORTS + code, ...files });
const problemsOf = (run: Promise<unknown>) =>
  run.then(
    () => [],
    (error: ContractError) => error.problems ?? Promise.reject(error),
  );
const SIMPLE = "/** A comment\n * of two lines. */\nexport const pose = key(z.object({ x: z.number() }));\n";

test.each(["reem.config.ts", "test/support/contract/reem.config.ts"])(
  "the committed output of %s is up to date",
  async (config) => {
    expect(await generate({ cwd: ROOT, config, check: true })).toMatchObject({ changed: [], removed: [] });
  },
);

// In its own folder the benchmark's schema imports the built package, which may be absent or stale.
test("the committed output of bench/contract/reem.config.ts is up to date", async () => {
  const project = scratchProject({});
  cpSync(join(ROOT, "bench/contract"), project.root, { recursive: true });
  expect(await project.generate({ check: true })).toMatchObject({ changed: [], removed: [] });
});

describe("generated code compiles", () => {
  test("whatever things are named", async () => {
    const project = withSchema(`
      export const Record = z.object({ when: z.date(), set: z.set(z.int()).readonly(), map: z.map(z.int(), bytes()) });
      export const [Promise, Store, Date, Set, Uint8Array, Omit, Readonly] = [1, 2, 3, 4, 5, 6, 7].map(() => z.object({ read: z.int() }).readonly()) as never as [z.ZodInt, z.ZodInt, z.ZodInt, z.ZodInt, z.ZodInt, z.ZodInt, z.ZodInt];
      export const RawImageInput = z.string();
      const odd = key(z.object({ class: Record, then: z.int(), constructor: z.int(), "my-field": z.object({}), "3d": z.object({ a: Store }), "": z.int(), größe: z.int() }));
      const [reem, types, entries] = [key(z.int()), key(z.int()), channel(z.int())];
      export { odd as class, reem as "my-key", types, entries };
      export const rawImage = channel(z.object({ a: ndarray() }));
      export const raw_image = channel(z.object({ b: ndarray() }));
      export const weird = key(z.int(), { name: "a\`\${ b }\\\\'\\":{id}" });
    `);
    await project.generate();
    const program = `
      const when: Date = await store.class.class.when.read();
      const then: number = await store.class.at("then").read();
      const mine: number = await store["my-key"].read();
      const raw: g.RawImage = await subscriber.rawImage.listen().then((mirror) => mirror.value()!);
      void [when, then, mine, raw.a, publisher.raw_image.b, store.class["my-field"], store.class.constructor.increment(1)];`;
    expect(project.errors(program)).toEqual([]);
  });

  test("and users' descriptions stay text", async () => {
    const text = 'a */ b `c` ${d} {{e}} """f"""\n/ g\n* h\u2028export const broken = 1';
    const project = withSchema(
      `export const k = key(z.object({ a: z.int().describe(${JSON.stringify(text)}), b: z.literal(${JSON.stringify(text)}) }));`,
    );
    await project.generate();
    expect(project.errors()).toEqual([]);
    expect(project.read("generated/types.ts")).toContain('a *\\/ b `c` ${d} {{e}} """f"""');
    expect(project.read("generated/types.ts")).not.toMatch(/^export const/m);
  });

  test("with real types for recursion, brands, enums and nested codecs", async () => {
    const project = withSchema(`
      export class Money { cents = 0; }
      const money = z.codec(z.int(), z.instanceof(Money), { decode: (cents) => Object.assign(new Money(), { cents }), encode: (m) => m.cents });
      const id = z.string();
      type Nest = number | Nest[];
      const nest: z.ZodType<Nest> = z.lazy(() => z.union([z.number(), z.array(nest)]));
      type Lists = Lists[];
      const lists: z.ZodType<Lists> = z.lazy(() => z.array(lists));
      const Folder = z.object({ name: z.string(), get entries() { return z.record(z.string(), z.union([Folder, bytes()])); }, get parent() { return Folder.nullable().optional(); } });
      export const Form = z.string().transform(Number);
      export const all = key(z.object({
        prices: z.record(z.string(), z.array(money)),
        plain: id,
        branded: id.brand<"Id">(),
        byId: z.record(z.string().brand<"Key">(), z.int()),
        tag: z.templateLiteral(["v", z.int()]),
        custom: z.custom<{ a: 1 }>((value) => typeof value === "object"),
        event: z.discriminatedUnion("kind", [
          z.object({ kind: z.literal("pay"), /** In euros. */ amount: money }),
          z.object({ kind: z.literal("ping"), amount: z.stringbool() }),
        ]),
        merged: z.object({ a: z.int() }).and(z.union([z.object({ b: z.int() }), z.object({ c: z.int().default(1) })])),
        nest, lists, folder: Folder,
      }));
      export const feed = channel(z.object({ folder: Folder, lists, pair: z.tuple([z.int(), Folder]) }));
    `);
    await project.generate();
    const program = `
      import type { Money } from "./schema.js";
      const price: Money = await store.all.prices.at("a").at(0).read();
      await store.all.plain.write("anything");
      // @ts-expect-error
      await store.all.branded.write("anything");
      // @ts-expect-error
      store.all.byId.at("anything");
      // @ts-expect-error
      await store.all.tag.write("w1");
      const a: 1 = (await store.all.custom.read()).a;
      const event = await store.all.event.read();
      const amount: Money | undefined = event.kind === "pay" ? event.amount : undefined;
      const name: string = await store.get("all.folder.parent.parent.name");
      await store.all.lists.at(0).at(1).append([[]]);
      await store.all.merged.write({ a: 1 });
      await publisher.feed.pair.at(1).parent.name.publish(name);
      void [price, a, amount, subscriber.feed.lists.at(0).at(0).listen()];`;
    expect(project.errors(program)).toEqual([]);
    expect(
      Object.entries(project.output()).filter(([name, text]) => name.endsWith(".ts") && /\bany\b/.test(text)),
    ).toEqual([]);
    expect(project.read("generated/store.ts")).toContain("/** In euros. */");
  });

  test("for several files, with imports that follow the tsconfig", async () => {
    const project = withSchema(
      'import { Pose } from "./schema-parts.ts";\nexport * from "./schema-parts.ts";\nexport const pose = key(Pose);',
      {
        "schema-parts.ts": `${IMPORTS}export const Pose = z.object({ x: z.number() });\nexport const trail = channel(z.array(Pose));`,
        "tsconfig.json": JSON.stringify({
          extends: "../../tsconfig.json",
          compilerOptions: { allowImportingTsExtensions: true },
          include: ["."],
        }),
      },
    );
    await project.generate();
    expect(project.read("generated/index.ts")).toContain('from "./store.ts"');
    expect(project.read("generated/types.ts")).toContain("export type Trail = Pose[];");
    await project.generate({ config: { schema: "schema.ts", output: "generated", importExtension: "js" } });
    expect(project.errors("const pose: g.Pose = await store.pose.read(); void pose;")).toEqual([]);
  });
});

describe("what cannot work stops generation", () => {
  test("with each path, its reason and the way out", async () => {
    const project = withSchema(`
      const endless = (): z.ZodType => z.object({ get next() { return endless().optional(); } });
      export const a = key(z.object({
        fn: z.function(), later: z.promise(z.int()), symbol: z.symbol(), nan: z.nan(), url: z.instanceof(URL),
        list: z.array(z.string().transform(Number)),
        checked: z.string().refine(async () => true),
        deep: z.record(z.string(), z.object({ "x y": z.int().superRefine(async () => {}) })),
        codec: z.codec(z.string(), z.int(), { decode: async (s) => Number(s), encode: String }),
      }));
      export const b = key(endless());
    `);
    expect(await problemsOf(project.generate())).toEqual(
      [
        "a.fn: a function cannot be stored",
        "a.later: a promise cannot be stored",
        "a.symbol: a symbol cannot be stored",
        "a.nan: JSON has no NaN",
        "a.url: JSON cannot hold an instance of URL; wrap it in z.codec, or use shipped()",
        "a.list[*]: a transform runs one way, so what it makes cannot be written; use z.codec",
        "a.checked: an async refinement",
        'a.deep[*]["x y"]: an async refinement',
        "a.codec: an async codec",
        "b: the schema never ends",
      ].map((text) => expect.stringContaining(text)),
    );
    expect(existsSync(join(project.root, "generated"))).toBe(false);
  });

  test("with every clash at once", async () => {
    const ship = 'shipped({ label: "same", checkFit: () => true, write() {}, read() {}, interpretRead() {} })';
    const project = withSchema(
      `export const get = key(z.int());
       export const rawImage = channel(z.int(), { name: "raw_image" });
       export const raw_image = key(z.int());
       export const [x, y] = [key(z.int(), { name: "arm:{a}" }), key(z.int(), { name: "arm:{b}" })];
       export const ships = key(z.tuple([${ship}, ${ship}]));`,
      { "schema2.ts": `${IMPORTS}export const x = key(z.int());` },
    );
    expect(await problemsOf(project.generate())).toEqual(
      [
        "get (schema.ts): a generated class cannot have a key of that name",
        "x (schema.ts) and x (schema2.ts) are exported under one name",
        'rawImage (schema.ts) and raw_image (schema.ts) share the Redis name "raw_image"',
        'x (schema.ts) and y (schema.ts) share the Redis name "arm:{a}"',
        'ships[1]: another ship has the label "same"',
      ].map((text) => expect.stringContaining(text)),
    );
  });

  test("and leaves the earlier output as it was", async () => {
    const project = withSchema(SIMPLE);
    await project.generate();
    const before = project.output();
    const failures: [file: string, text: string, problem: RegExp][] = [
      ["schema.ts", `${IMPORTS}export const a = key(z.int(`, /^cannot load .*schema\.ts/],
      ["schema.ts", `${IMPORTS}export const a = key(z.int(), { name: "a.b" });`, /the name "a.b" holds "."/],
      ["schema.ts", `${IMPORTS}export const a = key(ndarray({ dtype: "float" as never }));`, /expected a dtype/],
      ["schema.ts", `${IMPORTS}export const a = key({ x: z.int() } as never);`, /expected a zod 4 schema/],
      ["schema.ts", `${IMPORTS}export const A = z.int();`, /no key or channel is exported/],
      [
        "reem.config.ts",
        'export default { schema: ["nowhere/*.ts"], output: "generated" };',
        /no schema file matches nowhere/,
      ],
      [
        "reem.config.ts",
        'export default { schema: ["schema.ts"], output: "generated", outDir: "x" };',
        /Unrecognized key: "outDir"/,
      ],
      ["reem.config.ts", "export const config = {};", /needs `export default/],
    ];
    for (const [file, text, problem] of failures) {
      project.write(file, text);
      expect(await problemsOf(project.generate())).toEqual([expect.stringMatching(problem)]);
    }
    expect(project.output()).toEqual(before);
  });
});

describe("the output folder", () => {
  test("may be the project itself: only generated files are replaced or removed", async () => {
    const project = withSchema(`${SIMPLE}export const gone = channel(z.int());`, {
      "reem.config.ts": 'export default { schema: ["*.ts", "!mine.ts"], output: "." };',
      "mine.ts": "throw new Error('not a schema');",
      "old.ts": "// old.ts is generated by reem-ts from schema.ts. Do not edit it.\n",
    });
    expect((await project.generate()).removed).toEqual([join(project.root, "old.ts")]);
    copyFileSync(join(project.root, "store.ts"), join(project.root, "mine.ts"));
    project.write("schema.ts", IMPORTS + SIMPLE);
    expect((await project.generate()).removed).toEqual([]);
    expect(project.read("publisher.ts")).not.toContain("gone");
    expect(project.read("mine.ts")).toContain("class Store");
  });

  test("is not touched if a file of the user's is in the way", async () => {
    const project = withSchema(SIMPLE, { "generated/index.ts": "// mine" });
    expect(await problemsOf(project.generate())).toEqual([
      expect.stringContaining("index.ts was not generated by reem-ts"),
    ]);
    expect(project.output()).toEqual({ "index.ts": "// mine" });
  });

  test("is the same for a BOM and CRLF, in the schema or in the checkout", async () => {
    const project = withSchema(SIMPLE);
    await project.generate();
    const before = project.output();
    project.write("schema.ts", `\uFEFF${(IMPORTS + SIMPLE).replaceAll("\n", "\r\n")}`);
    for (const [name, text] of Object.entries(before))
      project.write(`generated/${name}`, text.replaceAll("\n", "\r\n"));
    expect(await project.generate({ check: true })).toMatchObject({ changed: [], removed: [] });
    expect(before["types.ts"]).toContain(" * A comment\n * of two lines.");
  });
});

describe("reem generate", () => {
  test("--check exits with 1 until the output is written, and writes nothing", async () => {
    const project = withSchema(SIMPLE);
    const reem = (...args: string[]) =>
      runScript("cli/main.ts", ["generate", "--config", join(project.root, "reem.config.ts"), ...args]);
    expect(await reem("--check")).toMatchObject({ code: 1, stderr: expect.stringMatching(/out of date: .*store\.ts/) });
    expect(existsSync(join(project.root, "generated"))).toBe(false);
    expect(await reem()).toMatchObject({ code: 0, stdout: expect.stringContaining("store.ts") });
    expect(await reem("--check")).toMatchObject({ code: 0 });
  });

  test("--watch follows imported files and new ones, and outlives a mistake", { timeout: 180_000 }, async () => {
    const project = withSchema('import { Part } from "./part.js";\nexport const k = key(Part);', {
      "part.ts": "export const Part = (",
    });
    const args = [
      ...programArgs("cli/main.ts"),
      "generate",
      "--watch",
      "--config",
      join(project.root, "reem.config.ts"),
    ];
    const watcher = spawn(process.execPath, args, { cwd: ROOT });
    stopWithTest(watcher);
    let printed = "";
    for (const stream of [watcher.stdout, watcher.stderr]) stream.on("data", (chunk) => (printed += chunk));
    const generates = (text: string) => until(() => project.read("generated/types.ts").includes(text), text, 60_000);

    await until(() => printed.includes("cannot load"), "the error", 60_000);
    project.write("part.ts", `${IMPORTS}export const Part = z.object({ mended: z.int() });`);
    await generates("mended");
    project.write("schema2.ts", `${IMPORTS}export const added = key(z.int());`);
    await generates("Added");
  });
});
