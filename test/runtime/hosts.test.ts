import * as first from "reem-ts";
import { delivered } from "reem-ts/testing";
import { afterEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { deepEqual } from "../../runtime/values/deep-equal.js";
import { Publisher, Store, Subscriber } from "../support/contract/generated/index.js";
import { aRobot, onBackends } from "./conformance/backends.js";

// What the runtime must bear from the tools around it. test/toolchains runs the tools themselves.

const { connect, NDArray, reviveArrays } = first;

let spaces = 0;
async function inMemory() {
  const redis = await connect(`memory://hosts${++spaces}`);
  onTestFinished(() => redis.close());
  return redis;
}

onBackends(["memory", "json"], "a second copy of the package", ({ kind, open }) => {
  test("knows the first one's errors, arrays and connections", async () => {
    vi.resetModules();
    const second = await import("reem-ts");
    expect(second.NDArray).not.toBe(NDArray);
    const { redis } = await open();
    const kv = new second.KeyValueStore(redis);

    const error = await kv.get("nothing").catch((thrown) => thrown);
    const classes = [
      second.NotFoundError,
      second.ReemError,
      second.ValidationError,
      class extends second.NotFoundError {},
    ];
    expect(classes.map((Class) => error instanceof Class)).toEqual([true, true, false, false]);

    await using mirror = await new second.SilentSubscriber("c", redis).listen();
    await new second.PublishSpace(redis).at("c").publish({ array: second.NDArray.from([1], "int8") });
    await delivered(redis);
    expect(mirror.at("array").read()).toBeInstanceOf(second.NDArray);
    expect((await kv.explain("c", { array: await kv.get("c.array") })).ships).toHaveLength(1);
    if (kind === "json") expect(await new second.JsonClient(redis).get("c")).toEqual({});
  });
});

onBackends(["memory", "json", "cluster"], "delivered", ({ open }) => {
  test("waits for slow callbacks, and for what they publish", async () => {
    const { redis, publisher, subscriber } = await open();
    const seen = [];
    await subscriber.cam({ id: 1 }).listen((n) => seen.push(n));
    await subscriber.level.listen(async (level) => {
      await new Promise((resolve) => setImmediate(resolve));
      await publisher.cam({ id: 1 }).publish(level);
    });
    await Promise.all([1, 2, 3].map((level) => publisher.level.publish(level)));
    await delivered(redis);
    expect(seen).toEqual([1, 2, 3]);
  });
});

describe("under fake timers, memory://", () => {
  afterEach(() => vi.useRealTimers());

  test("delivers, and lets a replayed update's callback use its subscription", async () => {
    vi.useFakeTimers();
    const redis = await inMemory();
    const { command } = new Publisher(redis);
    await command.publish({ speed: 1 });
    const seen = [];
    const mirror = await new Subscriber(redis).command.listen(({ speed }) => seen.push([speed, mirror.live]), {
      replay: true,
    });
    await command.publish({ speed: 2 });
    await delivered(redis);
    expect(seen).toEqual([
      [1, true],
      [2, true],
    ]);
  });

  test("lets updates that collide finish", async () => {
    vi.useFakeTimers();
    const connections = await Promise.all(Array.from({ length: 5 }, () => connect("memory://colliding")));
    const counters = connections.map((redis) => new Store(redis).counter);
    await counters[0].write(0);
    await Promise.all(counters.map((counter) => counter.update((n) => n + 1)));
    expect(await counters[0].read()).toBe(5);
  });
});

test("a store, a subscription, an array and a connection work through a deep proxy, and without it afterwards", async () => {
  const wrap = (value) => {
    const isWrapped = ["[object Object]", "[object Array]"].includes(Object.prototype.toString.call(value));
    const get = (target, name, receiver) => wrap(Reflect.get(target, name, receiver));
    return isWrapped && Object.isExtensible(value) ? new Proxy(value, { get }) : value;
  };
  const redis = await inMemory();
  const store = new Store(redis);
  const joints = NDArray.zeros("float64", [7]);
  const state = wrap({
    redis,
    store,
    joints,
    kv: new first.KeyValueStore(redis),
    mirror: await new Subscriber(redis).level.listen(),
  });

  state.joints.set(0, 1.5);
  await state.store.robot.write({ ...aRobot(), joints: state.joints });
  await state.store.set("robot.name", "r2");
  await new Publisher(state.redis).level.publish(3);
  await delivered(redis);
  expect([state.mirror.value(), state.mirror.live, await state.kv.get("robot.name")]).toEqual([3, true, "r2"]);
  expect((await state.store.robot.joints.read()).get(0)).toBe(1.5);
  expect((await store.robot.joints.read()).get(0)).toBe(1.5);
});

test.each([
  ["a browser", MessageChannel],
  ["jsdom", undefined],
])("in %s, a subscription that gives way is called again after the event loop has turned", async (_, Channel) => {
  vi.resetModules();
  const { platform } = await import("../../runtime/values/platform.js");
  vi.stubGlobal("MessageChannel", Channel);
  onTestFinished(() => void vi.unstubAllGlobals());
  const act = vi.fn();
  platform.afterTurn(act);
  for (let i = 0; i < 100; i++) await undefined;
  expect(act).not.toHaveBeenCalled();
  await expect.poll(() => act.mock.calls).toEqual([[]]);
});

describe("an array in JSON", () => {
  test("has the command line's form", () => {
    expect(JSON.stringify({ a: NDArray.from([[0.1, 2]], "float32") })).toBe(
      '{"a":{"dtype":"float32","shape":[1,2],"$array":[[0.1,2]]}}',
    );
  });

  test.each([
    NDArray.from([Number.NaN, -0, Number.NEGATIVE_INFINITY, 0.1 + 0.2], "float64"),
    NDArray.from([2n ** 64n - 1n, 1n], "uint64"),
    NDArray.from([-(2n ** 63n)], "int64"),
    NDArray.from([{ re: 0.1, im: -0 }], "complex64"),
    NDArray.from([0.1], "float16"),
    NDArray.from(true, "bool"),
    NDArray.zeros("int8", [0, 3]),
  ])("comes back exactly: $dtype", (array) => {
    expect(JSON.parse(JSON.stringify({ list: [array] }), reviveArrays)).toStrictEqual({ list: [array] });
  });

  test("is refused if its lists do not fit its shape or its dtype", () => {
    expect(() => NDArray.fromJSON({ dtype: "int8", shape: [2], $array: [1] })).toThrow(
      "the lists make int8[1], not int8[2]",
    );
    expect(() => NDArray.fromJSON({ dtype: "int8", $array: [300] })).toThrow(first.ValidationError);
    const clone = structuredClone(NDArray.zeros("int8", [2]));
    expect(() => NDArray.fromJSON(clone)).toThrow("needs its elements, as `$array`");
    expect(new NDArray(clone.dtype, clone.shape, clone.data).toArray()).toEqual([0, 0]);
    expect(() => NDArray.fromJSON(null)).toThrow(first.ValidationError);
  });
});

test("a page explains a ship that has commands of its own, refuses to store it, and stores arrays", async () => {
  vi.resetModules();
  const page = await import("../../runtime/browser.js");
  const { platform } = await import("../../runtime/values/platform.js");
  expect(platform.shipCommands).toBeUndefined();
  const link = page.defineShip({
    label: "link",
    checkFit: (value) => value instanceof URL,
    write: (key, url, client) => client.hset(key, "href", url.href),
    read: (key, client) => client.hgetall(key),
    interpretRead: ([{ href }]) => new URL(String(href)),
  });
  await using redis = await page.connect("memory://page", { ships: [link] });
  const kv = new page.KeyValueStore(redis);

  const value = { link: new URL("a:1") };
  expect((await kv.explain("k", value)).ships).toEqual([{ path: "k.link", key: "k.link", label: "link", bytes: 7 }]);
  await expect(kv.set("k", value)).rejects.toThrow('k.link: memory:// cannot run the Redis commands of ship "link"');
  await kv.set("k", { array: page.NDArray.from([1, 2], "int8") });
  expect((await kv.get("k.array")).toArray()).toEqual([1, 2]);
});

test("a browser's deep equality tells apart what Node's does", async () => {
  const { isDeepStrictEqual } = await import("node:util");
  const make = () => [
    ...[
      0,
      -0,
      Number.NaN,
      null,
      "0",
      {},
      [],
      { a: 1 },
      { a: undefined },
      { b: 1 },
      [1],
      [1, 2],
      new Date(0),
      new Date(1),
    ],
    ...[
      new Set([1]),
      new Map([[1, 2]]),
      Uint8Array.of(1),
      Int8Array.of(1),
      NDArray.from([1], "int8"),
      NDArray.from([2], "int8"),
    ],
    ...[new URL("a:1"), new URL("a:2")],
  ];
  const table = (equal) => make().map((a) => make().map((b) => equal(a, b)));
  expect(table(deepEqual)).toEqual(table(isDeepStrictEqual));
});
