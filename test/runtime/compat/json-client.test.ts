import { execFileSync } from "node:child_process";
import { connect, JsonClient, KeyValueStore } from "reem-ts";
import { describe, expect, test } from "vitest";
import { exactText } from "../../../runtime/values/tree/number-text.js";
import { compile, ROOT } from "../../support/compiler.js";
import { startRedis } from "../../support/servers/index.js";
import { describeWith } from "../../support/servers/suites.js";
import { FaultyProxy } from "../backends/redis/faults/proxy.js";
import { onBackends } from "../conformance/backends.js";

const aDocument = () => ({ n: 2, text: "hé", on: true, list: [5, 6, 7], inner: { a: 1, z: null } });

/** Evenly spread, and the same on every run. */
const DOUBLES = Array.from({ length: 60_000 }, (_, i) => Math.sin(i + 1) * 10 ** ((i % 13) - 6));
const UNSPELLABLE = DOUBLES.filter((value) => exactText(value) === undefined);
const [X, Y] = UNSPELLABLE as [number, number];

const error = (name: string, message: string) => ({ name, message: expect.stringContaining(message) });

onBackends(["json", "cluster"], "JsonClient", ({ kind, open }) => {
  async function setUp(options = {}) {
    const sandbox = await open();
    const json = new JsonClient(sandbox.redis, options);
    await json.set("{d}", ".", aDocument());
    return { ...sandbox, json };
  }

  test("set, with and without conditions", async () => {
    const { json } = await setUp();
    expect(await json.set("{d}", ".n", 3, { nx: true })).toBe(false);
    expect(await json.set("{d}", ".m", 4, { xx: true })).toBe(false);
    expect(await json.get("{d}")).toEqual(aDocument());
    expect(await json.set("{d}", ".n", 3, { xx: true })).toBe(true);
    expect(await json.set("{d}", ".m", 4, { nx: true })).toBe(true);
    expect(await json.get("{d}", ".n", ".m")).toEqual({ ".n": 3, ".m": 4 });
    await expect(json.set("{d}", ".n", 1, { nx: true, xx: true } as never)).rejects.toThrow("cannot both hold");
  });

  test("a write under a missing parent is an error, where RedisJSON answers nil", async () => {
    const { json } = await setUp();
    await expect(json.set("{d}", ".no.x", 1)).rejects.toMatchObject({ name: "NotFoundError", path: "{d}.no.x" });
    await expect(json.set("none", ".x", 1)).rejects.toMatchObject({ name: "NotFoundError", path: "none.x" });
  });

  test("absent, null and empty stay distinct", async () => {
    const { json } = await setUp();
    expect([await json.get("none"), await json.get("{d}", "inner.z")]).toStrictEqual([undefined, null]);
    expect([await json.type("none"), await json.type("{d}", ".inner.z")]).toStrictEqual([undefined, "null"]);
    expect(await json.get("{d}", "$.no")).toEqual([]);
    await expect(json.get("{d}", ".no")).rejects.toMatchObject({ name: "NotFoundError", path: "{d}.no" });
  });

  test("mget keeps the order of its keys, across slots", async () => {
    const { json } = await setUp();
    const keys = Array.from({ length: 12 }, (_, i) => `{${i % 5}}${i}`);
    await Promise.all(keys.map((key, i) => json.set(key, ".", { i })));
    expect(await json.mget(".i", ...keys, "none", "{d}")).toStrictEqual([...keys.keys(), undefined, undefined]);
    expect(await json.mget(".")).toEqual([]);
  });

  test("numbers, strings, booleans and objects", async () => {
    const { json } = await setUp();
    expect([await json.numIncrBy("{d}", ".n", 3), await json.numMultBy("{d}", ".n", 0.5)]).toEqual([5, 2.5]);
    expect([await json.strAppend("{d}", '"!', ".text"), await json.strLen("{d}", ".text")]).toEqual([5, 5]);
    expect([await json.toggle("{d}", ".on"), await json.toggle("{d}", ".on")]).toEqual([false, true]);
    expect([await json.objKeys("{d}", ".inner"), await json.objLen("{d}")]).toEqual([["a", "z"], 5]);
    expect(await json.debugMemory("{d}")).toBeGreaterThan(0);
    expect([await json.clear("{d}", ".inner"), await json.del("{d}", ".list")]).toEqual([1, 1]);
    expect(await json.get("{d}")).toEqual({ n: 2.5, text: 'hé"!', on: true, inner: {} });
    expect([await json.del("{d}"), await json.del("{d}")]).toEqual([1, 0]);
  });

  test("arrays", async () => {
    const { json } = await setUp();
    expect(await json.arrIndex("{d}", ".list", 7)).toBe(2);
    expect([await json.arrIndex("{d}", ".list", 7, 0, 2), await json.arrIndex("{d}", ".list", 5, 1)]).toEqual([-1, -1]);
    expect(await json.arrAppend("{d}", ".list", "a", [null])).toBe(5);
    expect(await json.arrInsert("{d}", ".list", 1, { b: 1 }, false)).toBe(7);
    expect([await json.arrPop("{d}", ".list"), await json.arrPop("{d}", ".list", 0)]).toEqual([[null], 5]);
    expect([await json.arrTrim("{d}", ".list", 0, 2), await json.arrLen("{d}", ".list")]).toEqual([3, 3]);
    expect(await json.get("{d}", ".list")).toEqual([{ b: 1 }, false, 6]);
  });

  test("the default path is the root", async () => {
    const { json } = await setUp();
    await Promise.all([json.set("s", ".", "a"), json.set("l", ".", [])]);
    expect([await json.strAppend("s", "b"), await json.strLen("s"), await json.type("s")]).toEqual([2, 2, "string"]);
    expect([await json.arrAppend("l", undefined, null), await json.arrLen("l")]).toEqual([1, 1]);
    expect([await json.arrPop("l"), await json.arrPop("l")]).toStrictEqual([null, undefined]);
  });

  test("a JSONPath gives a result for each match", async () => {
    const { json } = await setUp();
    expect(await json.numIncrBy("{d}", "$.list[*]", 1)).toEqual([6, 7, 8]);
    expect(await json.type("{d}", "$.inner.*")).toEqual(["integer", "null"]);
    expect(await json.toggle("{d}", "$['n','on']")).toEqual([null, false]);
    expect(await json.arrPop("{d}", "$.list")).toEqual([8]);
    expect(await json.objKeys("{d}", "$['n','inner']")).toEqual([null, ["a", "z"]]);
  });

  test("a value of the wrong type is named", async () => {
    const { json } = await setUp();
    await json.call("SET", "plain", "x");
    await expect(json.strLen("{d}", ".n")).rejects.toMatchObject(error("ValidationError", "{d}.n: JSON.STRLEN failed"));
    await expect(json.get("plain")).rejects.toMatchObject({ name: "ValidationError", path: "plain" });
  });

  test("bad arguments are refused", async () => {
    const { json } = await setUp();
    const calls = [
      json.del("{d}", ""),
      json.del("{d}", null as never),
      json.del(undefined as never),
      json.get("{d}", "noescape"),
      json.arrAppend("{d}", ".list"),
      json.arrInsert("{d}", ".list", undefined as never, 1),
      json.arrTrim("{d}", ".list", 0.5, 1),
      json.numIncrBy("{d}", ".n", NaN),
      json.numIncrBy("{d}", ".n", 2n ** 63n),
      json.strAppend("{d}", 1 as never, ".text"),
      json.call("SET", "{d}", undefined as never),
      json.call("SET", Buffer.from("{d}"), 1),
    ];
    const names = await Promise.all(calls.map((call) => call.catch((failure) => failure.name)));
    expect(names).toEqual(calls.map(() => "ValidationError"));
    expect(await json.get("{d}")).toEqual(aDocument());
  });

  const cycle: Record<string, unknown> = {};
  cycle.self = cycle;

  test.each([
    [{ a: [NaN] }, "{d}.n.a[0]: JSON has no NaN"],
    [{ a: undefined }, "{d}.n.a: JSON has no undefined"],
    [new Array(1), "{d}.n[0]: JSON has no undefined"],
    [new Date(0), "cannot store Date"],
    [{ a: Buffer.of(1) }, "{d}.n.a: cannot store Buffer"],
    [{ "\ud83d": 1 }, "half of a surrogate pair"],
    [5n, "would come back as a number"],
    [2n ** 64n, "past 64 bits"],
    [cycle, "{d}.n.self: the value contains itself"],
  ])("what would not come back is refused: %#", async (value, message) => {
    const { json } = await setUp();
    await expect(json.set("{d}", ".n", value)).rejects.toMatchObject(error("SerializationError", message));
    expect(await json.get("{d}", ".n")).toBe(2);
  });

  test("nesting has a limit", async () => {
    const { json } = await setUp();
    const nested = (depth: number) => JSON.parse(`${"[".repeat(depth)}1${"]".repeat(depth)}`);
    expect(await json.set("k", ".", nested(100))).toBe(true);
    await expect(json.set("k", ".", nested(101))).rejects.toMatchObject({ name: "LimitError" });
  });

  test("big integers, odd names and odd text come back exactly", async () => {
    const { json } = await setUp();
    const odd = JSON.parse('{"__proto__":"\\u0000\\\\\\"[😀"}');
    const value = { ns: 1734567890123456789n, edges: [-(2n ** 63n), 2n ** 64n - 1n, 2 ** 60, 1e21, -0], odd };
    await json.set("k", ".", value);
    expect(await json.get("k")).toEqual(value);
    expect(await json.numIncrBy("k", ".ns", 2n)).toBe(1734567890123456791n);
  });

  test("every double comes back exactly, though JSON.stringify's would not", async () => {
    const { json } = await setUp();
    await json.call("JSON.SET", { key: "k" }, ".", JSON.stringify(DOUBLES));
    expect(await json.get("k")).not.toEqual(DOUBLES);
    await json.set("k", ".", DOUBLES);
    expect(UNSPELLABLE.length).toBeGreaterThan(2);
    expect(await json.get("k")).toEqual(DOUBLES);
  });

  test.each([".", "", "$."])("a double with no exact spelling is corrected, under paths like %jlist", async (start) => {
    const { json } = await setUp();
    const one = (value: number) => (start === "$." ? [value] : value);
    await json.set("{d}", `${start}inner`, { "a b": [X] });
    await json.arrAppend("{d}", `${start}list`, X, { y: Y });
    await json.arrInsert("{d}", `${start}list`, 1, 0, Y);
    await json.arrInsert("{d}", `${start}list`, -1, X, 0);
    expect(await json.get("{d}", ".inner", ".list")).toEqual({
      ".inner": { "a b": [X] },
      ".list": [5, 0, Y, 6, 7, X, X, 0, { y: Y }],
    });
    await json.set("{d}", ".n", 0);
    expect(await json.numIncrBy("{d}", `${start}n`, X)).toEqual(one(X));
    expect(await json.numMultBy("{d}", `${start}n`, Y)).toEqual(one(X * Y));
  });

  test("a correction leaves alone what its command did not write", async () => {
    const { json } = await setUp();
    expect(await json.set("{d}", ".n", X, { nx: true })).toBe(false);
    expect(await json.arrAppend("{d}", "$.inner", X)).toEqual([null]);
    expect(await json.numIncrBy("{d}", "$.text", X)).toEqual([null]);
    await expect(json.numIncrBy("none", ".", X)).rejects.toMatchObject({ name: "NotFoundError" });
    await expect(json.arrInsert("{d}", ".list", 9, X)).rejects.toMatchObject({ name: "ValidationError" });
    await expect(json.set("{d}", "$.list[*]", X)).rejects.toMatchObject(error("SerializationError", "no wildcard"));
    await expect(json.arrIndex("{d}", ".list", X)).rejects.toMatchObject(error("SerializationError", "search it"));
    expect(await json.get("{d}")).toEqual(aDocument());
  });

  test("a custom encoder and decoder see every value", async () => {
    const { json, redis } = await setUp({
      encoder: (value: unknown) => JSON.stringify(value, (_, v) => (v instanceof Set ? { $set: [...v] } : v)),
      decoder: (text: string) => JSON.parse(text, (_, v) => (v?.$set ? new Set(v.$set) : v)),
    });
    const set = new Set([...DOUBLES.slice(0, 50), X]);
    await json.set("k", ".", [set]);
    await json.arrAppend("k", ".", new Set([1]));
    expect(await new JsonClient(redis).get("k", "[1]")).toEqual({ $set: [1] });
    expect(await json.arrIndex("k", ".", new Set([1]))).toBe(1);
    expect(await json.pipeline().arrPop("k").mget("[0]", "k").exec()).toEqual([new Set([1]), [set]]);
  });

  test("an encoder or decoder that fails is named", async () => {
    const { redis, json } = await setUp();
    const broken = new JsonClient(redis, { encoder: () => "{", decoder: () => JSON.parse("{") });
    await expect(broken.set("{d}", ".", 1)).rejects.toMatchObject(error("SerializationError", "the encoder failed"));
    await expect(broken.get("{d}")).rejects.toMatchObject(error("SerializationError", "the decoder failed"));
    expect(() => new JsonClient(redis, { encoder: {} as never })).toThrow("a function for the encoder");
    expect(await json.get("{d}")).toEqual(aDocument());
  });

  test("a pipeline mixes JSON and plain commands, and can be used again", async () => {
    const { json } = await setUp();
    const bytes = Uint8Array.of(255, 0);
    const pipeline = json.pipeline();
    pipeline.call("set", "{d}bytes", bytes).set("{d}", ".n", X).get("{d}", ".n").callBuffer("GET", "{d}bytes");
    bytes.fill(1);
    expect(await pipeline.exec()).toEqual(["OK", true, X, Buffer.of(255, 0)]);
    expect(await pipeline.exec()).toEqual([]);
    expect(await pipeline.objKeys("{d}", ".inner").exec()).toEqual([["a", "z"]]);
  });

  test("nothing comes between the commands of a pipeline", async () => {
    const { json, connect } = await setUp();
    const rival = new JsonClient(await connect());
    // The padding spreads each pipeline over several reads of the socket, between which the server serves others.
    const run = (client: JsonClient, n: number) =>
      client.pipeline().set("{d}", ".n", n).call("SET", "{d}pad", "x".repeat(200_000)).get("{d}", ".n").exec();
    const results = await Promise.all(Array.from({ length: 40 }, (_, n) => run(n % 2 ? json : rival, n)));
    expect(results.map(([, , n]) => n)).toEqual([...results.keys()]);
  });

  test.each([true, false])("with atomic %s, one command may fail while the others run", async (atomic) => {
    const { json } = await setUp();
    const queue = () => json.pipeline({ atomic }).numIncrBy("{d}", ".n", 1).get("{d}", ".no").call("INCR", "{d}c");
    await expect(queue().exec()).rejects.toMatchObject(error("NotFoundError", "command 2 of 3"));
    expect(await queue().execSettled()).toMatchObject([{ value: 4 }, { reason: { path: "{d}.no" } }, { value: 2 }]);
  });

  test("a pipeline with a command that cannot be encoded or queued changes nothing", async () => {
    const { json } = await setUp();
    await expect(json.pipeline().del("{d}").set("{d}", ".", NaN).exec()).rejects.toThrow("JSON has no NaN");
    await expect(json.pipeline().del("{d}").call("GET").exec()).rejects.toThrow("wrong number of arguments");
    expect(await json.get("{d}")).toEqual(aDocument());
  });

  test("commands that would disturb the shared connection are refused", async () => {
    const { json } = await setUp();
    const lines = ["subscribe c", "MULTI", "SELECT 1", "client reply off", "BLPOP l 0", "XREAD BLOCK 0 STREAMS s $"];
    for (const [name = "", ...args] of [...lines, "EVALSHA 0 0", "FCALL f 0"].map((line) => line.split(" "))) {
      await expect(json.call(name, ...args)).rejects.toMatchObject(error("UnsupportedError", name.toUpperCase()));
    }
    expect([await json.call("PING"), await json.call("XREAD", "STREAMS", "s", 0)]).toEqual(["PONG", null]);
  });

  test("the prefix goes before the keys of every command, and no hash tag is added", async () => {
    const { json, connect, prefix } = await setUp();
    await json.set("a.b", ".", 1);
    await json.call("MSET", "{m}1", "x", "{m}2", "y");
    await json.call("JSON.MERGE", { key: "{d}" }, "$", '{"n":9}');
    await expect(json.call("JSON.MERGE", "{d}", "$", "{}")).rejects.toThrow('pass each as { key: "name" }');
    const bare = new JsonClient(await connect({ prefix: "" }));
    expect([await bare.get(`${prefix}a.b`), await bare.get(`${prefix}{d}`, ".n")]).toEqual([1, 9]);
    expect(await bare.call("MGET", `${prefix}{m}1`, `${prefix}{m}2`)).toEqual(["x", "y"]);
  });

  test("calls keep their order, among themselves and with a store's", async () => {
    const redis = await (await open()).connect({ prefix: "" });
    const [json, kv] = [new JsonClient(redis), new KeyValueStore(redis)];
    const { key } = await kv.explain("ordered", []);
    await Promise.all([
      kv.set("ordered", [0]),
      json.arrAppend(key, ".", 1),
      kv.at("ordered").update((list) => [...(list as number[]), 2]),
      json.pipeline().arrAppend(key, ".", 3).arrAppend(key, ".", 4).exec(),
      kv.at("ordered").append(5),
    ]);
    expect(await json.get(key)).toEqual([0, 1, 2, 3, 4, 5]);
  });

  if (kind !== "cluster") return;

  test("only a pipeline that is not atomic may span slots", async () => {
    const { json } = await setUp();
    const run = (atomic: boolean) => json.pipeline({ atomic }).del("{d}").set("{e}", ".", 1).exec();
    await expect(run(true)).rejects.toMatchObject(error("ValidationError", "different cluster slots"));
    expect(await run(false)).toEqual([1, true]);
  });
});

onBackends(["plain"], "JsonClient", ({ open }) => {
  test("says that the module is missing, and a pipeline changes nothing", async () => {
    const { redis, keys } = await open();
    const json = new JsonClient(redis);
    const missing = error("UnsupportedError", "needs the RedisJSON module");
    await expect(json.get("k")).rejects.toMatchObject(missing);
    await expect(json.set("k", ".", X)).rejects.toMatchObject(missing);
    await expect(json.pipeline().call("SET", "a", 1).set("k", ".", 1).exec()).rejects.toMatchObject(missing);
    expect(await keys()).toEqual([]);
  });
});

describeWith(["json"], "JsonClient, when a reply is lost", () => {
  test("sends a read again, and a write never", async () => {
    await using server = await startRedis("json");
    await using proxy = await FaultyProxy.start(server);
    await using redis = await connect(proxy.url);
    const json = new JsonClient(redis);
    await json.set("n", ".", 0);

    proxy.dropReplyTo("JSON.NUMINCRBY");
    await expect(json.numIncrBy("n", ".", 1)).rejects.toMatchObject({ name: "OutcomeUnknownError" });
    expect(await json.get("n")).toBe(1);
    proxy.dropReplyTo("JSON.GET");
    expect([await json.get("n"), proxy.dials]).toEqual([1, 3]);
  });
});

describe("JsonClient", () => {
  test("is refused by name on memory://", async () => {
    await using redis = await connect("memory://");
    const json = new JsonClient(redis);
    const refusal = error("UnsupportedError", "memory:// cannot run JsonClient");
    await expect(json.get("k")).rejects.toMatchObject(refusal);
    await expect(json.pipeline().call("PING").exec()).rejects.toMatchObject(refusal);
  });

  test("loads no package of node-redis, on import or on use", () => {
    const program = `
      import { createRequire } from "node:module";
      import { connect, JsonClient } from "./runtime/index.ts";
      const refusal = await new JsonClient(await connect("memory://")).set("k", ".", 1).catch((error) => error.name);
      console.log(JSON.stringify([refusal, Object.keys(createRequire(import.meta.url).cache)]));`;
    const args = ["--import", "tsx", "--input-type=module", "--eval", program];
    const [refusal, loaded] = JSON.parse(execFileSync(process.execPath, args, { cwd: ROOT, encoding: "utf8" }));
    expect(refusal).toBe("UnsupportedError");
    expect(loaded).toContainEqual(expect.stringContaining("ioredis"));
    expect(loaded).not.toContainEqual(expect.stringContaining("@redis/"));
  });

  test("types each result, in a pipeline too", () => {
    const compiled = compile({
      "types.ts": `
        import type { JsonClient } from "reem-ts";
        declare const json: JsonClient;
        const chained = await json.pipeline().set("k", ".", 1).call("incr", "n").arrLen("k").call("GET", "s").exec();
        const unchained = await json.pipeline().exec();
        const matches = await json.arrAppend("k", "$..list", 1);
        const indexed = await json.arrAppend("k", \`.list[\${Math.random()}]\`, 1);
        const several = await json.get("k", ".a", ".b");
        // @ts-expect-error
        json.set("k", ".", 1, { nx: true, xx: true });
        // @ts-expect-error
        json.call("SET", "k", { a: 1 });`,
    });
    expect(compiled.errors("types.ts")).toEqual([]);
    const names = ["chained", "unchained", "matches", "indexed", "several"];
    expect(names.map((name) => compiled.hover("types.ts", `const ${name}`).type)).toEqual([
      "const chained: [boolean, number, number | undefined, string | null]",
      "const unchained: unknown[]",
      "const matches: (number | null)[]",
      "const indexed: number",
      'const several: Record<".a" | ".b", unknown> | undefined',
    ]);
  });
});
