import { deflateSync } from "node:zlib";
import { LimitError, NDArray, NotFoundError, SerializationError } from "reem-ts";
import { expect, test } from "vitest";
import { onBackends, type Sandbox, SERVERS } from "./backends.js";

const NUMPY = "default_numpy_handler";

function list({ plant }: Sandbox, ships: Record<string, string>) {
  return plant(["k", "&&&&metadata"], JSON.stringify({ special_paths: ships, required_labels: [NUMPY] }));
}

function plantArray({ raw }: Sandbox, path: string, fields: Record<string, string | Buffer> = {}) {
  const all = { arr: Buffer.of(1, 2), dtype: "uint8", shape: "(2,)", strides: "(1,)", ...fields };
  return raw("HSET", ["k", path], ...Object.entries(all).flat());
}

const planted = NDArray.from([1, 2], "uint8");

/** Made once, since that takes a second. */
let bomb: Buffer | undefined;

onBackends(SERVERS, "the stored format", ({ kind, open }) => {
  const documentOf = async ({ raw }: Sandbox, suffix = "") =>
    String(await raw(kind === "plain" ? "GET" : "JSON.GET", ["k", suffix]));

  test("is Python REEM's", async () => {
    const sandbox = await open();
    await sandbox.kv.set("k", { a: { id: 1, img: NDArray.zeros("float32", [2, 3]) } });
    expect(await sandbox.keys()).toEqual(["k", "k&&&&metadata", "k.a.img"]);
    expect(JSON.parse(await documentOf(sandbox))).toEqual({ a: { id: 1 } });
    expect(JSON.parse(await documentOf(sandbox, "&&&&metadata"))).toEqual({
      special_paths: { ".a.img": NUMPY },
      required_labels: [NUMPY],
    });
    expect(await sandbox.raw("HMGET", ["k", ".a.img"], "dtype", "shape", "strides")).toEqual([
      "float32",
      "(2, 3)",
      "(12, 4)",
    ]);

    await sandbox.kv.set("k", 5);
    expect(JSON.parse(await documentOf(sandbox))).toEqual({ "%%%%ROOT%%%%": 5 });
    await sandbox.kv.set("k", planted);
    expect([await sandbox.keys(), JSON.parse(await documentOf(sandbox))]).toEqual([
      ["k", "k&&&&metadata", "k.%%%%ROOT%%%%"],
      {},
    ]);
  });

  test("any client's document opens and can be changed, a bare scalar included", async () => {
    const { kv, plant } = await open();
    await plant(["k"], ' {\n "a" : [ 1 , "]\\"}" ],\n "\\u0062": {"c": "\\ud83d\\ude00"} }\n');
    await kv.at("k").at("a").append(2);
    expect(await kv.at("k").at("b").at("c").append("!")).toBe(3);
    expect(await kv.get("k")).toEqual({ a: [1, ']"}', 2], b: { c: "😀!" } });
    await plant(["k"], " 5 ");
    expect([await kv.get("k"), await kv.at("k").increment(1), await kv.get("k")]).toEqual([5, 6, 6]);
    await plant(["k"], '"a"');
    expect([await kv.at("k").append("b"), await kv.at("k").length(), await kv.get("k")]).toEqual([2, 2, "ab"]);
  });

  test("Python's integers and floats keep their value and their type", async () => {
    const sandbox = await open();
    const { store, kv, plant } = sandbox;
    await plant(["values"], '{"big": 1734567890123456789, "target": {"x": 1.0, "y": 2.0, "theta": 0.0}, "other": 3.0}');
    await store.values.target.x.increment(1);
    await store.values.update((value) => ({ ...value, nothing: null }));
    expect([await store.values.big.read(), await kv.get("values.big")]).toEqual([
      1734567890123456789n,
      1734567890123456789n,
    ]);
    const text = await sandbox.raw(kind === "plain" ? "GET" : "JSON.GET", ["values"]);
    expect(text).toContain(
      '{"big":1734567890123456789,"target":{"x":2.0,"y":2.0,"theta":0.0},"other":3.0,"nothing":null}',
    );

    await plant(["ratio"], "1734567890123456789");
    await expect(store.ratio.read()).rejects.toThrow("declare it as z.bigint()");
  });

  test("an expiry that someone set is kept", async () => {
    const { kv, raw } = await open();
    await kv.set("k", { a: "long" });
    await raw("EXPIRE", ["k"], "1000");
    await kv.set("k.a", "");
    await kv.set("k", { b: 1 });
    expect(await raw("TTL", ["k"])).toBeGreaterThan(900);
  });

  test("the metadata wins over JSON that Python left in an array's place", async () => {
    const sandbox = await open();
    const { kv, plant } = sandbox;
    await Promise.all([plant(["k"], '{"a":{"old":1}}'), list(sandbox, { ".a": NUMPY }), plantArray(sandbox, ".a")]);
    expect(await kv.getMany(["k", "k.a"])).toEqual([{ a: planted }, planted]);
    expect(await kv.at("k").keys()).toEqual(["a"]);
    await expect(kv.get("k.a.old")).rejects.toThrow(NotFoundError);
    await kv.at("k").at("a").delete();
    expect(await kv.get("k")).toEqual({});
  });

  test("a hash that is not listed is not data, and lends nothing to the next array", async () => {
    const sandbox = await open();
    await Promise.all([
      sandbox.plant(["k"], '{"a":1}'),
      list(sandbox, {}),
      plantArray(sandbox, ".a", { bytes: "Buffer" }),
    ]);
    expect(await sandbox.kv.get("k")).toEqual({ a: 1 });
    await sandbox.kv.set("k.a", planted);
    expect(await sandbox.kv.get("k.a")).toStrictEqual(planted);
  });

  test("what a failed write of Python's left is not data, and goes with the key", async () => {
    const sandbox = await open();
    const { kv, keys, plant } = sandbox;
    await Promise.all([list(sandbox, { ".arm.pose": NUMPY }), plantArray(sandbox, ".arm.pose")]);
    await expect(kv.get("k.arm.pose")).rejects.toThrow("k does not exist");
    await plant(["k"], "{}");
    await expect(kv.get("k.arm.pose")).rejects.toThrow("k.arm does not exist");
    expect([await kv.get("k"), await kv.at("k").keys()]).toEqual([{}, []]);
    await sandbox.raw("DEL", ["k"]);
    expect([await kv.at("k").delete(), await keys()]).toEqual([false, []]);
  });

  test("a key that holds something else is named, and left as it is", async () => {
    const { kv, raw } = await open();
    await raw("RPUSH", ["list"], "a");
    await raw("SET", ["text"], "{not json");
    for (const [name, cause] of [
      ["list", "holds a Redis list"],
      ["text", "not JSON"],
    ] as const) {
      const calls = [
        () => kv.get(name),
        () => kv.get(`${name}.a`),
        () => kv.set(name, 1),
        () => kv.set(`${name}.a`, 1),
        () => kv.at(name).delete(),
      ];
      for (const call of calls) {
        await expect(call()).rejects.toMatchObject({
          name: "SerializationError",
          message: expect.stringMatching(`^${name}.*${cause}`),
        });
      }
    }
    expect([await raw("LLEN", ["list"]), await raw("GET", ["text"])]).toEqual([1, "{not json"]);
  });

  test.each([
    [{ arr: Buffer.of(1) }, "uint8[2] needs 2 bytes, and 1 are stored"],
    [{ shape: "(1000000, 1000000, 1000)" }, "needs 1000000000000000 bytes, and 2 are stored"],
    [{ shape: "__import__('os')" }, "is not a tuple of whole numbers"],
    [{ dtype: "<U2" }, 'dtype "<U2" is not one of bool'],
    [undefined, "its hash is missing"],
  ])("a damaged array is an error that names it and the cause: %j", async (fields, cause) => {
    const sandbox = await open();
    await Promise.all([
      sandbox.plant(["k"], '{"n":1}'),
      list(sandbox, { ".a": NUMPY }),
      fields && plantArray(sandbox, ".a", fields),
    ]);
    const error = await sandbox.kv.get("k").catch((thrown) => thrown);
    expect([error.constructor, error.path, error.message]).toEqual([
      SerializationError,
      "k.a",
      expect.stringContaining(cause),
    ]);
    expect(await sandbox.kv.get("k.n")).toBe(1);
    await sandbox.kv.set("k.a", planted);
    expect(await sandbox.kv.get("k.a")).toEqual(planted);
  });

  test("damaged metadata is named", async () => {
    const { kv, plant } = await open();
    await Promise.all([plant(["k"], "{}"), plant(["k", "&&&&metadata"], '{"special_paths": 1}')]);
    await expect(kv.get("k")).rejects.toThrow(/k.*&&&&metadata" is not REEM metadata/);
  });

  test("decompression stops at the size limit", async () => {
    const sandbox = await open();
    bomb ??= deflateSync(Buffer.alloc(257 * 2 ** 20), { level: 1 });
    await Promise.all([sandbox.plant(["k"], "{}"), list(sandbox, { ".a": "note" })]);
    await sandbox.raw("HSET", ["k", ".a"], "data", bomb, "compression", "zlib", "version", "1");
    await expect(sandbox.kv.get("k")).rejects.toThrow(LimitError);
  });
});
