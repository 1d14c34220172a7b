import { LimitError, NDArray, SerializationError, ValidationError } from "reem-ts";
import { expect, test } from "vitest";
import { exactText } from "../../../runtime/values/tree/number-text.js";
import type { RobotId, Tree } from "../../support/contract/generated/index.js";
import { Point } from "../../support/contract/ships.js";
import { randomDoubles } from "../../support/random.js";
import { ALL, onBackends } from "./backends.js";

const NAMES = [
  "a.b",
  "10.0.0.1",
  "x y",
  " x ",
  "3d",
  "0",
  "*",
  "$",
  "k[0]",
  'k["x"]',
  "pos[m]",
  "größe",
  "",
  ":",
  ",",
  "{",
  "}]",
];
const HARDER_NAMES = ["a\\b", "C:\\", `it's "x"`, "line\nbreak", "\0", "__proto__", "constructor", "&&&&metadata"];

function nest(depth: number, leaf: unknown): unknown {
  return depth === 0 ? leaf : { a: nest(depth - 1, leaf) };
}

onBackends(ALL, "values and paths", ({ open }) => {
  test.each([...NAMES, ...HARDER_NAMES])("the member name %j", async (name) => {
    const { kv, keys } = await open();
    const neighbours = { a: { b: NDArray.from([0], "int8") }, k: [NDArray.from([1], "int8")] };
    await kv.set("r", neighbours);
    const member = kv.at("r").at(name);
    const values = [1, NDArray.from([2], "int8"), { n: 1, list: [Buffer.of(3)], [name]: NDArray.from([4], "int8") }];
    for (const value of values) {
      await member.write(value);
      expect(await member.read()).toEqual(value);
      expect(await kv.get("r")).toEqual({ ...neighbours, [name]: value });
      expect(await kv.at("r").keys()).toEqual(["a", "k", name].sort());
    }
    expect(await kv.get(`r[${JSON.stringify(name)}].n`)).toBe(1);
    expect([await member.at("n").increment(1), await member.at("list").insert(0, 0)]).toEqual([2, 2]);
    expect([await member.at("list").pop(), await member.keyCount()]).toEqual([Buffer.of(3), 3]);
    expect(await member.delete()).toBe(true);
    expect(await kv.get("r")).toEqual(neighbours);
    await kv.at("r").delete();
    expect(await keys()).toEqual([]);
  });

  test("a record keeps an entry named __proto__ as data", async () => {
    const { store } = await open();
    await store.values.write({ routes: JSON.parse('{"__proto__": []}') });
    const routes = await store.values.routes.read();
    expect([Object.keys(routes ?? {}), Object.getPrototypeOf(routes)]).toEqual([["__proto__"], Object.prototype]);
  });

  test("every double comes back to the last bit", async () => {
    const { store, kv } = await open();
    const doubles = [
      ...randomDoubles(1, 30_000),
      5e-324,
      Number.MAX_VALUE,
      -0,
      2 ** 53,
      2 ** 64,
      1e21,
      1734567890.123456,
    ];
    await store.numbers.write(doubles);
    expect(await store.numbers.read()).toEqual(doubles);

    // Those for which no spelling survives RedisJSON's parser.
    const stubborn = doubles.filter((double) => exactText(double) === undefined);
    expect(stubborn.length).toBeGreaterThan(0);
    await store.numbers.write([0]);
    await store.numbers.append(...stubborn);
    expect(await store.numbers.read()).toEqual([0, ...stubborn]);
    for (const double of [...stubborn.slice(0, 20), ...doubles.slice(0, 100)]) {
      await kv.set("k", double);
      expect(await kv.get("k")).toBe(double);
      await store.ratio.write(0);
      await store.ratio.increment(double);
      expect(await store.ratio.read()).toBe(double);
    }
  });

  test("values by schema", async () => {
    const { store, kv } = await open();
    const value = {
      when: new Date("2024-01-01T10:00:00.123Z"),
      big: 1734567890123456789n,
      set: new Set([3, 1]),
      map: new Map([[new Date(0), [1n, -(2n ** 63n), 2n ** 64n - 1n, 2n ** 100n]]]),
      pair: ["a"] as [string],
      row: ["a", 1, 2] as [string, ...number[]],
      uuid: "7f1c2a9e-5b3d-4c8f-9a10-2e6d4b7c8a01",
      id: "r1" as RobotId,
      point: new Point(1, 2),
      routes: { home: [new Point(3, 4)] },
      blob: Uint8Array.of(0, 255),
      nothing: null,
      target: null,
      either: { a: 1, b: 2 },
      unclear: "text",
      both: { a: 1, b: new Date(5) },
      byNumber: { 7: "seven" },
      bySide: { left: 1, right: 2 },
      loose: { a: 1, more: [Buffer.of(1)] },
      strict: { a: 1 },
      frozen: [1],
      json: { a: [null, { b: "c" }] },
      extra: { array: NDArray.zeros("bool", [1]) },
    };
    await store.values.write(value);
    expect(await store.values.read()).toStrictEqual(value);
    for (const name of Object.keys(value) as (keyof typeof value)[]) {
      expect(await store.values.at(name).read()).toStrictEqual(value[name]);
    }
    expect(await store.values.byNumber.at(7).read()).toBe("seven");
    expect(await store.values.row.at(2).increment(1)).toBe(3);
    expect(await kv.getMany(["values.when", "values.set", "values.map", "values.point"])).toEqual([
      "2024-01-01T10:00:00.123Z",
      [3, 1],
      [["1970-01-01T00:00:00.000Z", [1, -(2n ** 63n), 2n ** 64n - 1n, String(2n ** 100n)]]],
      [1, 2],
    ]);
  });

  test("a value that would come back as something else is refused", async () => {
    const { store } = await open();
    await store.values.write({});
    await expect(store.values.unclear.write(new Date())).rejects.toThrow(
      "would be read back as the union's earlier option string",
    );
    await expect(store.values.when.write(new Date(NaN))).rejects.toThrow("Invalid Date");
    await expect(store.values.uuid.write("nope")).rejects.toThrow('values.uuid: Invalid UUID (got "nope")');
    await expect(store.values.byNumber.write({ x: "a" } as never)).rejects.toThrow(ValidationError);
    await expect(store.values.point.write({ x: 1, y: 2 })).rejects.toThrow(
      "values.point: Invalid input: expected Point",
    );
    expect(await store.values.read()).toEqual({});
  });

  test.each([
    ["2024-01-01T10:00:00.123456+00:00", "2024-01-01T10:00:00.123Z"],
    ["2024-01-01 10:00:00+02:00", "2024-01-01T08:00:00.000Z"],
    ["2024-01-01T10:00Z", "2024-01-01T10:00:00.000Z"],
  ])("Python's date %s", async (stored, instant) => {
    const { store, kv } = await open();
    await kv.set("values", { when: stored });
    expect(await store.values.when.read()).toEqual(new Date(instant));
    await store.values.update((value) => ({ ...value, nothing: null }));
    expect(await kv.get("values.when")).toBe(stored);
  });

  test("a date that names no instant is an error that says why", async () => {
    const { store, kv } = await open();
    for (const [stored, why] of [
      ["2024-01-01T10:00:00", "no time zone"],
      ["2024-02-30T10:00:00Z", "no such date"],
      ["soon", "ISO 8601"],
    ]) {
      await kv.set("values", { when: stored });
      await expect(store.values.when.read()).rejects.toThrow(why);
    }
  });

  test("a recursive schema", async () => {
    const { store } = await open();
    const leaf: Tree = { label: "leaf", weights: NDArray.from([1], "int16"), children: [] };
    await store.tree.write({ label: "root", children: [{ label: "branch", children: [leaf] }] });
    expect(await store.tree.children.at(0).children.at(0).read()).toEqual(leaf);
    expect(await store.get("tree.children[0].children[0].label")).toBe("leaf");
  });

  test("what cannot be stored is refused, with its path and a way out", async () => {
    const { kv, keys } = await open();
    const cycle: Record<string, unknown> = {};
    cycle.self = [cycle];
    const cases: [unknown, string][] = [
      [NaN, "k.v: cannot store NaN; JSON has no such number"],
      [[-Infinity], "k.v[0]: cannot store -Infinity"],
      ["\ud83d", "k.v: the text holds half of a surrogate pair"],
      [{ "\ude00": 1 }, "k.v: the text holds half of a surrogate pair"],
      [cycle, "k.v.self[0]: the value contains itself"],
      [new Point(1, 2), "k.v: cannot store Point; convert it to JSON values, declare a z.codec for it, or pass a ship"],
      [new Date(), "declare it in a schema as z.date()"],
      [new Float32Array(1), "wrap it in an NDArray"],
      [5n, "would not come back as a bigint"],
      [[undefined], "k.v[0]: a list cannot hold undefined"],
      [() => 1, "cannot store a function"],
    ];
    for (const [v, message] of cases) {
      const error = await kv.set("k", { v }).catch((thrown) => thrown);
      expect([error.constructor, error.message]).toEqual([SerializationError, expect.stringContaining(message)]);
    }
    await expect(kv.set("k", { "%%%%ROOT%%%%": 1 })).rejects.toThrow("reserved");
    expect(await keys()).toEqual([]);
  });

  test("nesting is limited, counting from the key", async () => {
    const { kv } = await open();
    await kv.set("k", nest(80, 1));
    const leaf = `k${".a".repeat(80)}`;
    await expect(kv.set(leaf, nest(60, 1))).rejects.toThrow(LimitError);
    expect(await kv.get("k")).toEqual(nest(80, 1));
    await kv.set(leaf, nest(20, 2));
    expect(await kv.get("k")).toEqual(nest(100, 2));
  });

  test("size is limited", async () => {
    const { kv, keys } = await open();
    await expect(kv.set("k", { text: "x".repeat(65 * 2 ** 20) })).rejects.toThrow(
      "k: the JSON is 65.0 MiB; the limit is 64 MiB",
    );
    await expect(kv.set("k", { a: NDArray.zeros("uint8", [257 * 2 ** 20]) })).rejects.toThrow(
      "k.a: the ship is 257.0 MiB",
    );
    const big = NDArray.zeros("uint8", [200 * 2 ** 20]);
    await expect(kv.set("k", [big, big, big])).rejects.toThrow(LimitError);
    expect(await keys()).toEqual([]);
  });
});
