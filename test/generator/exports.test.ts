import { readFileSync } from "node:fs";
import { join, relative } from "node:path";
import { connect } from "reem-ts";
import { generate } from "reem-ts/generator";
import { beforeAll, describe, expect, test } from "vitest";
import { findBreaking } from "../../generator/breaking/breaking.js";
import { type Compiled, compile, ROOT } from "../support/compiler.js";
import { projectWith } from "./project.js";
import { IMPORTS } from "./projects.js";

// One project, generated once and compiled once, for all that the generated index gives.

const project = projectWith({
  "schema/arm.ts": `${IMPORTS}
    export enum Mode { Idle = "idle", Run = "run" }
    export const MAX = 3;
    export type Limit = { most: number };
    export const Pose = z.object({ x: z.number() });
    export const [PoseNode, Schemas, Contract] = [z.int(), z.string(), z.boolean()];
    export const ReadonlyPose = z.literal("mine");
    export const contract = key(z.object({ pose: Pose, mode: z.enum(Mode) }));
    export default "of arm";`,
  "schema/base.ts": `${IMPORTS}
    export { Mode } from "./arm.js";
    export const MAX = 4;
    export interface Limit { least: number }
    export const schemas = channel(z.object({ v: z.number() }));
    export default "of base";`,
  "schema/empty.ts": "",
  "schema/drive.ts": `${IMPORTS}
    import { Pose } from "./arm.js";
    export class Money { #cents = 0; label = ""; get cents() { return this.#cents; } }
    const money = z.codec(z.int(), z.instanceof(Money), { decode: () => new Money(), encode: (m) => m.cents });
    const words = z.codec(z.string(), z.array(z.string()), { decode: (s) => s.split(" "), encode: (w) => w.join(" ") });
    export const Path = z.object({ points: z.array(Pose) }).brand("Path");
    export const drive = channel(z.object({
      v: z.number(), pose: Pose, list: z.array(Pose), pair: z.tuple([z.int(), Pose]), set: z.set(z.int()),
      map: z.map(z.string(), z.array(z.int())), byName: z.record(z.string(), Pose), fixed: z.array(z.int()).readonly(),
      when: z.date(), scan: ndarray({ dtype: "uint8" }), money, words, path: Path, note: z.string().optional(),
    }));
    export const last = key(drive.schema);
    export const plan = channel(z.object({ steps: z.array(z.int()), seen: z.set(z.int()), words }));`,
  "schema/ids.ts": `${IMPORTS}
    export const RobotId = z.string().brand("RobotId");
    export const Brief = z.object({ id: RobotId, peers: z.array(RobotId), leader: RobotId.nullable().optional() });
    export const Config = z.object({
      id: RobotId, long: RobotId.min(3), byId: z.record(RobotId, z.int()), other: z.string().brand("Other"),
    });
    export const config = key(Config);
    export const brief = channel(Brief);`,
  "schema/meta.ts": `${IMPORTS}
    export const odometry = key(z.object({
      /** Forwards.
       * @example 1.5 */
      speed: z.number().meta({ deprecated: true, unit: "m/s" }).nullable().optional(),
      angles: z.array(z.number().meta({ unit: "rad" })),
      odd: z.number().meta({ unit: '*/ <b> """\\n@internal' }),
      tag: z.templateLiteral(["v", z.int()]),
    }));
    export const old = key(z.number().meta({ deprecated: true, unit: "kg" }));`,
});
const config = { schema: "schema/*.ts", output: "generated", markdown: "contract.md", python: "contract.py" };
const read = (name) => readFileSync(project.path(name), "utf8");

const PRELUDE = (folder) => `import * as g from "./${folder}/index.js";
  declare const store: g.Store; declare const publisher: g.Publisher; declare const subscriber: g.Subscriber;\n`;
const PROGRAMS = {
  index: `${PRELUDE("generated")}
    const pose: g.Pose = g.schemas.Pose.parse({ x: 1 });
    const mode: g.schemas.Mode = g.schemas.Mode.Idle;
    const limits: [g.schemas.Limit, g.schemas.baseSchema.Limit] = [{ most: g.schemas.MAX }, { least: 1 }];
    const mine: [g.PoseNode, g.Schemas, g.Contract] = [1, "a", true];
    const entry: keyof typeof g.contract = "schemas";
    // @ts-expect-error
    g.contract.nothing;
    const x = (node: g.Store.PoseNode) => node.x.read();
    const hear = (node: g.Subscriber.PoseNode) => node.x.listen();
    const send = (node: g.Publisher.PoseNode) => node.x.publish(1);
    const any = <T>(node: g.Store.Node<T>): Promise<T> => node.read();
    const number: number = await any(store.contract.pose.x);
    const byName: { [name: string]: g.Pose } = await any(store.last.byName);
    const listen = <T>(node: g.Subscriber.Node<T>) => node.listen();
    void [x(store.contract.pose), hear(subscriber.drive.pose), send(publisher.drive.pose), listen(subscriber.schemas.v)];`,
  consumer: `export * from "./generated/index.js";\nexport * from "./own.js";`,
  own: "export type StoreNodes = 1; export type DriveNode = 2; export type Nodes = 3;",
  mutable: `${PRELUDE("generated")}
    await subscriber.drive.listen((cmd) => { cmd.v = 1; cmd.list.push({ x: 1 }); const whole: g.Drive = cmd; });`,
  readonly: `${PRELUDE("frozen")}
    import type { Money } from "./schema/drive.js";
    const mirror = await subscriber.drive.listen(async (cmd) => {
      ${[
        ...["cmd.v = 1", "cmd.pose.x = 1", "cmd.list.push({ x: 1 })", "cmd.list[0]!.x = 1", "cmd.pair[0] = 1"],
        ...["cmd.set.add(1)", "cmd.map.clear()", "cmd.map.get('a')!.pop()", "cmd.byName.a = { x: 1 }"],
        ...["cmd.words.pop()", "cmd.path.points[0]!.x = 1", "delete cmd.note", "cmd.fixed.pop()"],
      ]
        .map((change) => `// @ts-expect-error\n${change};`)
        .join("\n")}
      const usable: [Date, Money, number] = [cmd.when, cmd.money, cmd.scan.get(0)];
      await publisher.drive.publish(cmd);
      await publisher.drive.publish({ ...cmd, v: 2, scan: { dtype: "uint8", shape: [0], data: new Uint8Array() } });
      await publisher.drive.list.publish(cmd.list);
      await store.last.write(cmd);
      await store.set("last.map", cmd.map);
      // @ts-expect-error
      await store.last.path.write({ points: [] });
    });
    // @ts-expect-error
    mirror.value()!.v = 1;
    // @ts-expect-error
    for await (const { data } of subscriber.drive.list.updates()) data.pop();
    // @ts-expect-error
    await subscriber.drive.byName.at("a").listen((pose) => { pose!.x = 1; });
    const stored = await store.last.read();
    stored.list.push({ x: 1 });
    await store.last.write(stored);
    const mine: g.ReadonlyPose = "mine";`,
  ids: `${PRELUDE("generated")}
    const id = await store.config.id.read();
    const long = await store.config.long.read();
    const former: [g.ConfigId, g.BriefId, g.BriefPeersItem, g.BriefLeader, g.ConfigLong, g.ConfigByIdKey] = [id, id, id, null, id, id];
    // @ts-expect-error
    const other: g.ConfigOther = id;`,
};
const at = (name) => join(relative(ROOT, project.root), `${name}.ts`);
const MODULES = ["index", "types", "entries", "schema-exports", "store", "publisher", "subscriber"];
let compiled: Compiled;

beforeAll(async () => {
  await generate({ cwd: project.root, config });
  compiled = compile(Object.fromEntries(Object.entries(PROGRAMS).map(([name, text]) => [at(name), text])));
});

describe("the index", () => {
  test("has the contract, the schemas and the node types, beside users' own names", () => {
    const files = ["index", "consumer", ...MODULES.map((name) => `generated/${name}`)];
    expect(files.flatMap((name) => compiled.errors(at(name)))).toEqual([]);
  });

  test("gives a name that several files export to the first, and the others by their files", async () => {
    const { contract, schemas } = await import(project.path("generated/index.ts"));
    expect(schemas).toMatchObject({ MAX: 3, default: "of arm", Mode: { Idle: "idle" } });
    expect(schemas.baseSchema).toMatchObject({ MAX: 4, default: "of base" });
    expect(schemas.Pose.parse({ x: 1 })).toEqual({ x: 1 });
    expect(contract.contract).toBe(schemas.contract);
  });
});

describe("a subscriber's values", () => {
  test("are typed as ever by default", () => {
    expect(compiled.errors(at("mutable"))).toEqual([]);
  });

  test("are deeply readonly with readonlyMirrors, and can be sent on", async () => {
    await generate({ cwd: project.root, config: { schema: config.schema, output: "frozen", readonlyMirrors: true } });
    const files = { [at("readonly")]: PROGRAMS.readonly };
    const frozen = compile(files);
    expect(["readonly", ...MODULES.map((name) => `frozen/${name}`)].flatMap((f) => frozen.errors(at(f)))).toEqual([]);
    expect(frozen.hover(at("readonly"), "async (cmd").type).toBe("(parameter) cmd: g.ReadonlyDrive");

    const { Publisher, Subscriber } = await import(project.path("frozen/index.ts"));
    await using redis = await connect("memory://");
    const plan = { steps: [1], seen: new Set([2]), words: ["a", "b"] };
    await new Publisher(redis).plan.publish(plan);
    const mirror = await new Subscriber(redis).plan.listen();
    await new Publisher(redis).plan.publish(mirror.value());
    expect((await new Subscriber(redis).plan.listen()).value()).toEqual(plan);
  });
});

describe("an exported brand", () => {
  test("goes by its own name everywhere", () => {
    const types = read("generated/types.ts");
    expect(types).toContain("  id: RobotId;\n  peers: RobotId[];\n  leader?: RobotId | null | undefined;");
    expect(types).toContain("  id: RobotId;\n  long: RobotId;\n  byId: { [Name in RobotId]: number };");
    for (const file of ["generated/store.ts", "generated/subscriber.ts", "generated/contract.json", "contract.md"])
      expect(read(file)).not.toMatch(/\b(ConfigId|BriefId|BriefLeader|ConfigLong)\b/);
    expect(JSON.parse(read("generated/contract.json")).$defs.Config.properties.long.minLength).toBe(3);
  });

  test("keeps its names by path, as deprecated aliases", () => {
    expect(compiled.errors(at("ids"))).toEqual([]);
    expect(read("generated/types.ts")).toContain("/** @deprecated Use `RobotId`. */\nexport type ConfigId = RobotId;");
    expect(read("contract.py")).toContain('ConfigId: TypeAlias = "RobotId"');
  });
});

describe("a unit and a deprecation", () => {
  test("are on TypeScript's values and nodes", () => {
    for (const file of ["generated/types.ts", "generated/store.ts"]) {
      expect(read(file)).toMatch(
        /Forwards\.\s+\* Unit: m\/s\s+\* @example 1.5\s+\* @deprecated\s+\*\/\s+(readonly )?speed/,
      );
      expect(read(file)).toMatch(/Unit: rad \*\/\s+(readonly )?angles/);
      expect(read(file)).toMatch(/Unit: kg\s+\* @deprecated\s+\*\/\s+(declare readonly old|export type Old)/);
      expect(read(file)).toContain('Unit: *\\/ <b> """ \\@internal');
    }
  });

  test("are in contract.json, Markdown and Python", () => {
    const { Odometry, Old } = JSON.parse(read("generated/contract.json")).$defs;
    expect(Odometry.properties.speed.anyOf[0]).toEqual({ type: "number", deprecated: true, "x-reem": { unit: "m/s" } });
    expect(Old).toMatchObject({ deprecated: true, "x-reem": { unit: "kg" } });
    expect(read("contract.md")).toMatch(/`speed` .* Deprecated\. Forwards\..* Unit: m\/s \|/);
    expect(read("contract.md")).toMatch(/`old` .* Deprecated\. Unit: kg \|/);
    expect(read("contract.md")).toMatch(/`angles` .* Unit: rad \|.*Unit: \\\*\/ &lt;b&gt;/s);
    expect(read("contract.py")).toMatch(/speed: .*\n\s+"""Deprecated\.\s+Forwards\.[^"]*Unit: m\/s/);
    expect(read("contract.py")).toMatch(/def old\(.*\n\s+"""Deprecated\.\s+Unit: kg/);
    expect(read("contract.py")).not.toContain('<b> """');
  });

  test("are no change to breaking, and nor is a brand's name", async () => {
    const before = JSON.parse(read("generated/contract.json"), (name, value) =>
      name === "deprecated" || name === "unit" ? undefined : value,
    );
    before.$defs.ConfigId = before.$defs.RobotId;
    before.$defs.Config.properties.id = { $ref: "#/$defs/ConfigId" };
    // As PowerShell's `>` saves it.
    project.write("before.json", Buffer.from(`\ufeff${JSON.stringify(before)}`, "utf16le"));
    expect((await findBreaking({ cwd: project.root, config, against: "before.json" })).changes).toEqual([]);
  });
});
