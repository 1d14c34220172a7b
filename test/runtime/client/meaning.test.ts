import { LimitError, NDArray, NotFoundError, ValidationError } from "reem-ts";
import { Publisher, Store, Subscriber } from "reem-ts/codegen/v1";
import { channel, key, ndarray } from "reem-ts/schema";
import { expect, test } from "vitest";
import { z } from "zod";
import { until } from "../../support/servers/index.js";
import { ALL, onBackends } from "../conformance/backends.js";
import { storeOf } from "./operations.js";

const limits = (speed) => z.object({ speed: z.number().default(speed) });
const Drive = z.discriminatedUnion("kind", [
  z.object({ kind: z.literal("run"), limits: limits(5) }),
  z.object({ kind: z.literal("dock"), limits: limits(0.1), bay: z.int().default(1) }),
]);

const centimetres = z.codec(z.number(), z.number(), { decode: (cm) => cm / 100, encode: (metres) => metres * 100 });
const sensors = [
  z.object({ kind: z.literal("sonar"), range: centimetres, past: z.array(centimetres).optional() }),
  z.object({ kind: z.literal("lidar"), range: z.number(), past: z.array(z.number()).optional() }),
];

const client = (Class, redis, contract) => Reflect.construct(Class, [redis, contract]);

onBackends(ALL, "a path inside a union", ({ open }) => {
  test("takes the stored option's default", async () => {
    const { redis, kv } = await open();
    const { k } = storeOf(redis, Drive);
    await k.write({ kind: "dock", limits: { speed: 1 } });
    await k.limits.write({});
    expect(await kv.get("k.limits")).toEqual({ speed: 0.1 });
    await k.limits.speed.delete();
    expect([await k.limits.speed.read(), await k.limits.speed.multiply(2)]).toEqual([0.1, 0.2]);
  });

  test.each([
    ["discriminated", z.discriminatedUnion("kind", sensors)],
    ["plain", z.union(sensors)],
  ])("takes the stored option's codec, in a %s union", async (_, Sensor) => {
    const { redis, kv } = await open();
    const store = storeOf(redis, Sensor);
    await store.k.write({ kind: "lidar", range: 2, past: [] });
    expect([await store.k.range.read(), ...(await store.getMany(["k.range"]))]).toEqual([2, 2]);
    await store.k.range.write(3);
    await store.k.past.append(4);
    expect([await store.k.range.update((range) => range + 1), await store.k.past.indexOf(4)]).toEqual([4, 0]);
    expect(await kv.get("k")).toEqual({ kind: "lidar", range: 4, past: [4] });

    await store.k.kind.write("sonar");
    expect(await kv.get("k")).toEqual({ kind: "sonar", range: 400, past: [400] });
    await store.setMany({ "k.range": 7, "k.kind": "lidar" });
    expect(await kv.get("k")).toEqual({ kind: "lidar", range: 7, past: [4] });
  });

  test("is absent if only another option has it, whatever is stored under its name", async () => {
    const { redis, kv } = await open();
    const { k } = storeOf(redis, Drive);
    await kv.set("k", { kind: "run", limits: {}, bay: 7 });
    await expect(k.bay.read()).rejects.toThrow(NotFoundError);
    await expect(k.bay.increment(1)).rejects.toThrow(NotFoundError);
    expect([await k.bay.read({ fallback: "none" }), await k.bay.delete()]).toEqual(["none", false]);
    expect(await kv.get("k.bay")).toBe(7);
  });

  test("follows two tags that change in one call, the one inside the other", async () => {
    const { redis, kv } = await open();
    const sensor = z.discriminatedUnion("kind", sensors);
    const mounts = ["front", "rear"].map((side) => z.object({ side: z.literal(side), sensor }));
    const store = storeOf(redis, z.discriminatedUnion("side", mounts));
    await store.k.write({ side: "front", sensor: { kind: "lidar", range: 2 } });
    await store.setMany({ "k.sensor.kind": "sonar", "k.side": "rear" });
    expect(await kv.get("k")).toEqual({ side: "rear", sensor: { kind: "sonar", range: 200 } });

    await store.setMany({ "k.side": "front", "k.sensor": { kind: "sonar", range: 3 }, "k.sensor.kind": "lidar" });
    expect(await kv.get("k")).toEqual({ side: "front", sensor: { kind: "lidar", range: 3 } });
  });

  test("needs only the tag, so bad data beside it is in nobody's way", async () => {
    const { redis, kv } = await open();
    const { k } = storeOf(redis, Drive);
    await kv.set("k", { kind: "dock", limits: {}, bay: "far" });
    await k.limits.write({});
    expect(await k.limits.speed.read()).toBe(0.1);
  });

  test("stays with the first option that fits, unless a later one shows all of that and more", async () => {
    const { redis, kv } = await open();
    await kv.set("k", { a: 1, b: 2, c: 3 });
    const { k } = storeOf(redis, z.union([z.object({ a: z.int() }), z.object({ b: z.int(), c: z.int() })]));
    expect([await k.read(), await k.a.increment(1)]).toEqual([{ a: 1 }, 2]);
  });

  test("may be 90 levels deep in one that has no tag", async () => {
    const Link = z.lazy(() =>
      z.union([z.object({ next: Link.optional(), n: z.int() }), z.object({ next: Link.optional(), s: z.string() })]),
    );
    const chain = (length) => Array.from({ length }).reduce((next) => ({ s: "", next }), { s: "" });
    const { k } = storeOf((await open()).redis, Link);
    await k.write(chain(90));
    expect(await k.update((link) => ({ ...link, s: "top" }))).toEqual({ ...chain(90), s: "top" });
    await expect(k.update(() => chain(20_000))).rejects.toThrow(LimitError);
  });

  test("is mirrored as it is read", async () => {
    const { redis } = await open();
    const contract = { c: channel(z.discriminatedUnion("kind", sensors)) };
    const [{ c: out }, { c: feed }] = [client(Publisher, redis, contract), client(Subscriber, redis, contract)];
    await out.publish({ kind: "lidar", range: 2 });
    const seen = [];
    const mirror = await feed.range.listen((range) => seen.push(range));
    expect(mirror.value()).toBe(2);
    await out.past.publish([1]);
    await out.range.publish(3);
    await out.publish({ kind: "sonar", range: 4 });
    await until(() => seen.includes(4), "the last update");
    expect(seen).toEqual([3, 4]);
  });
});

onBackends(ALL, "a rule", ({ open }) => {
  const allDistinct = (items) => new Set(items).size === items.length;
  const floored = z.codec(z.int(), z.number().positive(), { decode: (n) => n, encode: Math.floor });
  const json = z.codec(z.string(), z.object({ a: z.int() }), { decode: (t) => JSON.parse(t), encode: JSON.stringify });
  const hasName = ({ name }) => name !== "";

  test.each([
    ["a list's elements overwritten", z.array(z.string().toLowerCase()).refine(allDistinct), ["A", "a"]],
    ["a member trimmed", z.object({ name: z.string().trim() }).refine(hasName), { name: " " }],
    ["a Set whose elements merge", z.set(z.string().toLowerCase()).min(2), new Set(["A", "a"])],
    ["a default in a tuple", z.tuple([z.int().default(1)]).refine(([n]) => n !== 1), [undefined]],
    ["a pipe", z.string().trim().pipe(z.string().min(1)), " "],
    ["a codec that rounds", floored, 0.5],
    ["a member that a codec would drop", json, { a: 1, b: 2 }],
    ["the same, deeper", z.array(z.object({ json })), [{ json: { a: 1, b: 2 } }]],
  ])("judges what will be read: %s", async (_, schema, value) => {
    const { redis, keys } = await open();
    await expect(storeOf(redis, schema).k.write(value)).rejects.toThrow(ValidationError);
    expect(await keys()).toEqual([]);
  });

  test("may not make one key of two in a Map", async () => {
    const { k } = storeOf((await open()).redis, z.map(z.string().toLowerCase(), z.int()));
    await expect(k.write(new Map(Object.entries({ A: 1, a: 2 })))).rejects.toThrow('would both be stored as "a"');
  });

  test("on an optional member is asked about its deletion", async () => {
    const { k } = storeOf(
      (await open()).redis,
      z.object({
        a: z
          .int()
          .optional()
          .refine((n) => n !== undefined),
      }),
    );
    await k.write({ a: 1 });
    await expect(k.a.delete()).rejects.toThrow(ValidationError);
  });

  test("sees both of two edits that reach one element from its two ends", async () => {
    const range = z.object({ low: z.int(), high: z.int() }).refine(({ low, high }) => low <= high);
    const store = storeOf((await open()).redis, z.array(range));
    await store.k.write([{ low: 0, high: 9 }]);
    await expect(store.setMany({ "k[0].low": 6, "k[-1].high": 5 })).rejects.toThrow(ValidationError);
  });

  test("on a list's length does not look at the elements that stay", async () => {
    const { redis, kv } = await open();
    await kv.set("k", ["bad"]);
    expect(await storeOf(redis, z.array(z.int()).max(2)).k.append(1)).toBe(2);
  });

  test("does not bind a default, as in zod", async () => {
    const { redis, kv } = await open();
    const { k } = storeOf(
      redis,
      z.object({ n: z.int(), name: z.string().min(1).default(""), tags: z.array(z.int()).min(1).default([]) }),
    );
    await k.write({ n: 1 });
    expect(await k.update((value) => ({ ...value, n: 2 }))).toEqual({ n: 2, name: "", tags: [] });
    expect([await k.name.append("a"), await k.tags.append(1)]).toEqual([1, 1]);
    expect(await kv.get("k")).toEqual({ n: 2, name: "a", tags: [1] });
  });

  test("that overwrites a parent shows in a path and in a mirror", async () => {
    const { redis, kv, errors } = await open();
    const sorted = z.array(z.int()).overwrite((items) => items.sort());
    await kv.set("k", [3, 1, 2]);
    expect(await storeOf(redis, sorted).k.at(0).read()).toBe(1);
    const mirror = await client(Subscriber, redis, { k: channel(sorted) }).k.listen();
    expect([mirror.value(), Object.isFrozen(mirror.value()), errors]).toEqual([[1, 2, 3], true, []]);
  });
});

onBackends(ALL, "a default", ({ kind, open }) => {
  const Config = z.object({ a: z.int(), b: z.int(), table: ndarray(), log: z.array(ndarray()) });
  const initial = { a: 0, b: 0, table: NDArray.from([1], "int8"), log: [] };
  const contract = {
    cfg: key(Config.default(initial)),
    go: channel(z.int()),
    state: channel(z.object({ cfg: Config.default(initial) })),
  };

  // A cluster keeps order only within each name.
  test.skipIf(kind === "cluster").each([true, false])(
    "keeps edits in order with other keys (stored: %s)",
    async (isStored) => {
      const { redis, connect } = await open();
      const other = await connect();
      const { cfg } = client(Store, redis, contract);
      if (isStored) await cfg.write(initial);
      const read = [];
      await client(Subscriber, other, contract).go.listen(async () =>
        read.push(await client(Store, other, contract).cfg.read()),
      );
      const edits = [cfg.a.write(1), ...Array.from({ length: 20 }, () => cfg.b.increment(1))];
      await Promise.all([...edits, client(Publisher, redis, contract).go.publish(1)]);
      await until(() => read.length > 0, "the subscriber's read");
      expect(read).toEqual([{ ...initial, a: 1, b: 20 }]);
    },
  );

  test("is stored by the first edit under it, with that edit's ships, and leaves no other key", async () => {
    const { redis, keys } = await open();
    const store = client(Store, redis, contract);
    const frame = NDArray.zeros("uint8", [20_000]);
    expect([await store.cfg.log.append(frame), await store.cfg.log.append(frame)]).toEqual([1, 2]);
    expect(await store.cfg.read()).toEqual({ ...initial, log: [frame, frame] });
    await store.cfg.delete();
    await store.setMany({ "cfg.a": 1, "cfg.table": frame });
    expect(await store.cfg.read()).toEqual({ ...initial, a: 1, table: frame });
    await store.cfg.delete();
    expect([
      await store.cfg.a.write(5, { ifAbsent: true }),
      await store.cfg.a.read(),
      await store.cfg.delete(),
    ]).toEqual([true, 5, true]);
    expect(await keys()).toEqual([]);
  });

  test("that is too large to send along is stored all the same", async () => {
    const table = NDArray.zeros("uint8", [100_000]);
    const { k } = storeOf((await open()).redis, Config.default({ ...initial, table }));
    expect([await k.a.increment(1), await k.a.increment(1), await k.table.read()]).toEqual([1, 2, table]);
  });

  test("shows in the mirror of a path under it, and a publish there stores it", async () => {
    const { redis } = await open();
    const { state } = client(Publisher, redis, contract);
    await state.publish({ cfg: { ...initial, b: 7 } });
    const seen = [];
    await client(Subscriber, redis, contract).state.cfg.b.listen((b) => seen.push(b));
    await state.cfg.delete();
    await state.cfg.b.publish(2);
    await until(() => seen.includes(2), "the last update");
    expect(seen).toEqual([0, 2]);
  });

  test("makes up no member of a parent that is absent or null", async () => {
    const arm = z.object({ speed: z.int().default(5) });
    const { k } = storeOf(
      (await open()).redis,
      z.object({ arms: z.record(z.string(), arm), list: z.array(arm), spare: arm.nullable(), main: arm }),
    );
    expect(await k.main.speed.read()).toBe(5);
    await k.write({ arms: {}, list: [], spare: null, main: {} });
    for (const parent of [k.arms.at("typo"), k.list.at(7), k.spare])
      await expect(parent.speed.read()).rejects.toThrow(NotFoundError);
  });

  test("is not changed for everyone by an update that works in place", async () => {
    const { redis } = await open();
    const schema = z.object({ limits: z.object({ zones: z.array(z.int()) }).default({ zones: [] }) });
    await storeOf(redis, z.object({})).k.write({});
    await storeOf(redis, schema).k.update((value) => Object.assign(value, value.limits.zones.push(1)));
    expect([await storeOf(redis, schema).k.read(), schema.parse({})]).toEqual([
      { limits: { zones: [1] } },
      { limits: { zones: [] } },
    ]);
  });
});
