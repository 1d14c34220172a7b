import { join } from "node:path";
import fc from "fast-check";
import { connect, KeyValueStore, NDArray } from "reem-ts";
import { generate } from "reem-ts/generator";
import { afterAll, beforeAll, expect, test } from "vitest";
import { NamePattern } from "../../cli/data/names.js";
import { targetOf, withSession } from "../../cli/data/session.js";
import { tagShips } from "../../cli/formats/tags.js";
import { get } from "../../cli/get/get.js";
import { adopt } from "../../cli/infer/adopt.js";
import { type InferOptions, infer } from "../../cli/infer/infer.js";
import { zodSource } from "../../cli/infer/zod-source.js";
import { set } from "../../cli/set/set.js";
import { verify } from "../../cli/verify/verify.js";
import { compile } from "../support/compiler.js";
import { Publisher } from "../support/contract/generated/index.js";
import { Note, noteShip, Track, trackShip } from "../support/contract/ships.js";
import { startRedis, type TestServer } from "../support/servers/index.js";
import { describeWith } from "../support/servers/suites.js";
import { workspace } from "./reem.js";
import { sessions } from "./sessions.js";

const ALL = new NamePattern();
const OPTIONS: InferOptions = { pattern: ALL, listenMs: 0 };

test.each([
  [[1, 0.5], "z.number()"],
  [[1, 2n ** 60n], "z.bigint()"],
  [[0.5, 2n ** 60n, "7"], "z.union([z.string(), z.number(), z.bigint()])"],
  [[null], "z.unknown()"],
  [[null, "a"], "z.string().nullable()"],
  [[[]], "z.array(z.unknown())"],
  [[[], [1, true]], "z.array(z.union([z.number(), z.boolean()]))"],
  [[{}], "z.record(z.string(), z.unknown())"],
  [[{ a: 1, "b-c": 1 }, { a: 2 }], 'z.object({ a: z.number(), "b-c": z.number().optional() })'],
  [[{ "10.0.0.1": true, "17": false }], "z.record(z.string(), z.boolean())"],
  [[{ ann: 1, bob: 2 }, { cy: 1 }, { di: 1 }], "z.record(z.string(), z.number())"],
  [[{ face: 1, decade: 2 }], "z.object({ face: z.number(), decade: z.number() })"],
])("the samples %o give %s", (samples, source) => {
  expect(zodSource(samples, String)).toBe(source);
});

describeWith(["json"], "infer", () => {
  let server: TestServer;
  beforeAll(async () => {
    server = await startRedis("json");
  });
  afterAll(() => server.stop());

  /** Generates from the source as it is, and checks the data against it. */
  async function putToUse(source: string, prefix: string) {
    const project = workspace(server.url);
    adopt(source, "schema.ts", project.root);
    const { files } = await generate({ cwd: project.root });
    const config = join(project.root, "reem.config.ts");
    const verdict = await withSession({ url: server.url, prefix, config }, (session) => verify(session, ALL));
    const code = ["schema.ts", ...files.map((file) => file.slice(project.root.length + 1))].filter((name) =>
      name.endsWith(".ts"),
    );
    const typeErrors = () => {
      const sources = Object.fromEntries(code.map((name) => [`test/${name}`, project.read(name)]));
      const compiled = compile(sources, { noUnusedLocals: true });
      return Object.keys(sources).flatMap((file) => compiled.errors(file));
    };
    return { verdict, typeErrors, config };
  }

  test("prints a file that a person might have written", async () => {
    const { kv, redis, bare } = await sessions(server);
    await kv.setMany({
      "arm:left": { angle: 1, scan: NDArray.zeros("float32", [5, 2]), tool: "pen" },
      "arm:right": { angle: 2, scan: NDArray.zeros("float32", [9, 2]) },
      robot_id: 7,
    });
    await new Publisher(redis).command.publish({ speed: 1 });
    const { source } = await infer(bare.engine, OPTIONS);
    expect(source.replace(/^\/\/.*\n/gm, "")).toBe(`import { channel, key, ndarray } from "reem-ts/schema";
import { z } from "zod";


export const arm = key(
  z.object({
    angle: z.number(),
    tool: z.string().optional(),
    scan: ndarray({ dtype: "float32", shape: [null, 2] }),
  }),
  { name: "arm:{id}" },
);

export const command = channel(z.object({ speed: z.number() }), { history: 20 });

export const robotId = key(z.number(), { name: "robot_id" });
`);
    expect(source).toContain("change key() to channel()");
  });

  test.each([
    [{ "r:1:pose": [1], "r:2:pose": [2], "r:1:name": "a", "r:2:name": "b" }, ["r:{id}:name", "r:{id}:pose"]],
    [{ "r:1:j:1": 1, "r:1:j:2": 1, "r:2:j:1": 1 }, ["r:{id}:j:{id2}"]],
    [{ "conf:db": { host: "" }, "conf:ui": { theme: "" } }, ["conf:db", "conf:ui"]],
    [{ "arm:a": { x: 1 }, "arm:b": { x: 1 }, "arm:count": 2 }, ["arm:count", "arm:{id}"]],
    [{ cam1: 1, cam2: 1, frame_1: 1, frame_2: 1, frame_3: 1 }, ["cam1", "cam2", "frame_{id}"]],
    [{ "{r1}arm": 1, "{r2}arm": 2 }, ["{{id}}arm"]],
  ])("sorts %j into %j", async (data, names) => {
    const { kv, bare } = await sessions(server);
    await kv.setMany(data);
    expect((await infer(bare.engine, OPTIONS)).entries.map(({ name }) => name)).toEqual(names);
  });

  test("keeps to the pattern, and takes --channel's word", async () => {
    const { kv, bare } = await sessions(server);
    await kv.setMany({ camera: 1, cap: 1, dog: 1 });
    const { entries } = await infer(bare.engine, {
      ...OPTIONS,
      pattern: new NamePattern("ca*"),
      channels: [new NamePattern("cam*")],
    });
    expect(entries.map(({ name, kind }) => `${kind} ${name}`)).toEqual(["channel camera", "key cap"]);
    await expect(infer(bare.engine, { ...OPTIONS, pattern: new NamePattern("x*") })).rejects.toThrow(
      'no stored document matches "x*"',
    );
  });

  test("awkward data needs no edit, and stored text stays text", async () => {
    const { prefix, bare } = await sessions(server);
    await using redis = await connect(server.url, {
      prefix,
      ships: [noteShip, { ...trackShip, label: '"\n*/ track' }],
    });
    const kv = new KeyValueStore(redis);
    const texts = [
      '"); throw 1; ("',
      "\nthrow 1;//",
      "\u2028throw 1;//",
      // biome-ignore lint/suspicious/noTemplateCurlyInString: it must stay text
      "`${x}`",
      "{{x}}",
      "\\",
      "\x1b]0;x\x07",
      "größe",
      "3d",
      "二",
    ];
    const taken = [
      "class",
      "default",
      "z",
      "key",
      "get",
      "then",
      "constructor",
      "__proto__",
      "toString",
      "Store",
      "raw_image",
      "rawImage",
      "RAW_IMAGE",
      "-",
      "+",
    ];
    for (const name of [...texts, ...taken]) await kv.at(name).write(1);
    await kv.setMany({
      members: Object.fromEntries(
        [...texts, "", "a.b", "*/", "read", "then", "constructor"].map((name) => [name, { name }]),
      ),
      proto: JSON.parse('{ "__proto__": 1, "a": "text" }'),
      mixed: [
        1,
        2n ** 63n,
        0.5,
        "12",
        null,
        [],
        {},
        { a: 1 },
        Buffer.of(1),
        NDArray.zeros("uint8", [1]),
        NDArray.zeros("int8", [1, 1]),
      ],
      deep: Array.from({ length: 60 }).reduce((inner) => ({ inner }), 1),
      nothing: null,
      root: NDArray.zeros("complex64", []),
      ships: { note: new Note("n"), tracks: [new Track(["a"])] },
      partly: { good: 1, "bad\nthrow 1": NDArray.zeros("int8", [1]) },
      broken: NDArray.zeros("int8", [1]),
      "user:1": { a: 1 },
      "user:2": { a: 1 },
    });
    await server.call("HSET", `${prefix}partly.bad\nthrow 1`, "dtype", "<U2");
    await server.call("DEL", `${prefix}broken.%%%%ROOT%%%%`);
    await server.call("HSET", `${prefix}user:online`, "a", "1");
    await server.call("SET", `${prefix}cache\nthrow 1`, "\u2028throw 1");
    await server.call("SET", `${prefix}overflow`, "[1e999]");

    const { source, leftOut, entries } = await infer(bare.engine, OPTIONS);
    expect(leftOut.map(({ name }) => name).sort()).toEqual(["broken", "cache\nthrow 1", "user:online"]);
    expect(source).not.toMatch(/(?!\n)[\p{Cc}\p{Zl}]/u);
    const { verdict, typeErrors } = await putToUse(source, prefix);
    expect(verdict).toMatchObject({
      checked: entries.length,
      problems: [],
      absent: [],
      unreadable: [{ path: 'partly["bad\\nthrow 1"]' }],
    });
    expect(verdict.unowned).toEqual(["broken", "cache\nthrow 1", "user:online"]);
    expect(typeErrors()).toEqual([]);
  });

  test("a stand-in ship writes back what it read, and claims nothing else", async () => {
    const { prefix, bare } = await sessions(server);
    await using redis = await connect(server.url, { prefix, ships: [noteShip, trackShip] });
    const kv = new KeyValueStore(redis);
    const ships = { note: new Note("n"), track: new Track(["a"]) };
    await kv.set("k", { ...ships, free: null });
    const { config } = await putToUse((await infer(bare.engine, OPTIONS)).source, prefix);

    await withSession({ url: server.url, prefix, config }, async (session) => {
      const json = tagShips(await get(session.placeAt(targetOf("k"))));
      await kv.at("k").delete();
      await set(session, targetOf("k"), { json: { ...json, free: [{}, { $bytes: "AA==" }] } });
    });
    expect(await kv.get("k")).toEqual({ ...ships, free: [{}, Buffer.of(0)] });
  });

  test("random data under random names passes what is inferred from it", async () => {
    const { prefix, bare } = await sessions(server);
    const word = fc.constantFrom("a", "b", "1", "22", ":", ":", "/", "_", "{x}", "{", "}");
    const name = fc.array(word, { minLength: 1, maxLength: 5 }).map((words) => words.join(""));
    const stored = fc.uniqueArray(fc.tuple(name, fc.json({ maxDepth: 3 })), {
      minLength: 150,
      maxLength: 150,
      selector: ([key]) => key,
    });
    const [data] = fc.sample(stored, { seed: 5, numRuns: 1 });
    await Promise.all(data.map(([key, json], i) => server.call(i % 25 === 0 ? "SADD" : "SET", prefix + key, json)));

    const { source, leftOut } = await infer(bare.engine, OPTIONS);
    const { verdict } = await putToUse(source, prefix);
    expect(verdict).toMatchObject({ problems: [], checked: data.length - leftOut.length });
    expect(verdict.checked).toBeGreaterThan(130);
  });

  test("--out replaces nothing, and keeps to a config that is there", () => {
    const project = workspace(server.url, { "reem.config.mjs": "", "mine.ts": "mine" });
    expect(() => adopt("new", "mine.ts", project.root)).toThrow("mine.ts already exists");
    expect(adopt("new", "schema/live.ts", project.root)).toEqual([join(project.root, "schema/live.ts")]);
    expect(project.read("mine.ts")).toBe("mine");
  });
});
