import { KeyValueStore, NDArray, NotFoundError, ValidationError } from "reem-ts";
import { expect, test } from "vitest";
import { Store } from "../../support/contract/generated/index.js";
import { Note, Point } from "../../support/contract/ships.js";
import { ALL, aRobot, onBackends } from "./backends.js";

const guarded = () => ({
  level: 9,
  code: "ab",
  queue: [1, 2],
  range: { low: 1, high: 5 },
  shape: { kind: "circle" as const, radius: 1 },
});

onBackends(ALL, "operations", ({ open }) => {
  test("numbers", async () => {
    const { store } = await open();
    await store.ratio.write(0.1);
    expect(await store.ratio.increment(0.2)).toBe(0.1 + 0.2);
    expect(await store.ratio.multiply(-3)).toBe((0.1 + 0.2) * -3);
    expect(await store.ratio.read()).toBe((0.1 + 0.2) * -3);
    expect(await store.ratio.multiply(0)).toBe(-0);
    expect(await store.ratio.read()).toBe(-0);
    await store.ratio.write(2 ** 53 - 1);
    expect(await store.ratio.multiply(4)).toBe((2 ** 53 - 1) * 4);
    expect(await store.ratio.read()).toBe((2 ** 53 - 1) * 4);
    await expect(store.counter.increment(1)).rejects.toThrow(NotFoundError);
  });

  test("arithmetic that leaves the type is refused", async () => {
    const { store, kv } = await open();
    await store.counter.write(Number.MAX_SAFE_INTEGER);
    await store.ratio.write(1e308);
    await kv.set("big", 1734567890123456789n);
    await expect(store.counter.increment(1)).rejects.toThrow(
      "counter: expected a result that is a safe integer, got 9007199254740992",
    );
    await expect(store.counter.increment(-0.5)).rejects.toThrow("counter: expected a whole number, got -0.5");
    await expect(store.counter.multiply(0.5)).rejects.toThrow(ValidationError);
    await expect(store.ratio.multiply(10)).rejects.toThrow(
      "ratio: expected a result that is a finite number, got Infinity",
    );
    await expect(store.ratio.increment(NaN)).rejects.toThrow(ValidationError);
    await expect(kv.at("big").increment(1)).rejects.toThrow("too large for exact arithmetic");
    expect(await kv.getMany(["counter", "ratio", "big"])).toEqual([
      Number.MAX_SAFE_INTEGER,
      1e308,
      1734567890123456789n,
    ]);
  });

  test("strings are measured in UTF-16 units", async () => {
    const { store } = await open();
    let text = ':é\\u0041"\n';
    await store.title.write(text);
    for (const more of ["😀", "", "{[\\", "\0ß€"]) {
      text += more;
      expect(await store.title.append(more)).toBe(text.length);
      expect(await store.title.length()).toBe(text.length);
    }
    expect(await store.title.read()).toBe(text);
    await expect(store.title.append("\ud83d")).rejects.toMatchObject({ name: "SerializationError" });
  });

  test("booleans", async () => {
    const { store } = await open();
    await store.flag.write(true);
    expect([await store.flag.toggle(), await store.flag.toggle(), await store.flag.read()]).toEqual([
      false,
      true,
      true,
    ]);
  });

  test("lists", async () => {
    const { store } = await open();
    const list = store.numbers;
    await list.write([]);
    expect(await list.append(5, 7)).toBe(2);
    expect(await list.append()).toBe(2);
    expect(await list.insert(1, 6)).toBe(3);
    expect(await list.length()).toBe(3);
    expect([await list.indexOf(7), await list.indexOf(9), await list.indexOf(5, 1)]).toEqual([2, -1, -1]);
    expect([await list.indexOf(7, 0, 2), await list.indexOf(7, -1), await list.indexOf(6, 0, -1)]).toEqual([-1, 2, 1]);
    expect(await list.trim(-2, -1)).toBe(2);
    expect(await list.read()).toEqual([6, 7]);
    expect(await list.insert(-1, 1, 2)).toBe(4);
    expect(await list.insert(4, 3)).toBe(5);
    await expect(list.insert(6, 0)).rejects.toThrow("numbers: cannot insert at 6 in a list of 5");
    expect(await list.read()).toEqual([6, 1, 2, 7, 3]);
    expect([await list.pop(0), await list.pop(-2), await list.pop(9)]).toEqual([6, 7, undefined]);
    expect([await list.pop(), await list.pop(), await list.pop(), await list.pop()]).toEqual([3, 2, 1, undefined]);
    expect(await list.read()).toEqual([]);
    await list.append(1, 2, 3);
    expect([await list.trim(1, 99), await list.trim(1, 0)]).toEqual([2, 0]);
    await expect(list.append("x" as never)).rejects.toThrow('numbers[-1]: expected number, got "x"');
    await expect(list.trim(0.5, 1)).rejects.toThrow(ValidationError);
    await list.delete();
    for (const call of [() => list.pop(), () => list.append(1), () => list.length(), () => list.indexOf(1)]) {
      await expect(call()).rejects.toThrow(NotFoundError);
    }
  });

  test("more elements than Lua's stack holds", async () => {
    const { store } = await open();
    const many = Array.from({ length: 20_000 }, (_, i) => i);
    await store.numbers.write([-1, -2]);
    expect(await store.numbers.insert(1, ...many)).toBe(20_002);
    expect(await store.numbers.read()).toEqual([-1, ...many, -2]);
  });

  test("indexOf compares whole values, ships and codecs included", async () => {
    const { store } = await open();
    const frame = (id: number) => ({ id, image: NDArray.from([id], "uint8") });
    await store.cargo.write({ frames: [frame(1), frame(2)], notes: [new Note("a"), new Note("b")] });
    await store.values.write({ routes: { r: [new Point(0, 0), new Point(1, 2)] } });
    expect(
      await store.cargo.frames.indexOf({ id: 2, image: { dtype: "uint8", shape: [1], data: Uint8Array.of(2) } }),
    ).toBe(1);
    expect(await store.cargo.frames.indexOf({ ...frame(1), id: 2 })).toBe(-1);
    expect(await store.cargo.notes.indexOf(new Note("b"))).toBe(1);
    expect(await store.values.routes.at("r").indexOf(new Point(1, 2))).toBe(1);
  });

  test("pop leaves an element that it cannot read", async () => {
    const { store, kv } = await open();
    await kv.set("numbers", [1, "two"]);
    await expect(store.numbers.pop()).rejects.toThrow(ValidationError);
    expect(await kv.get("numbers")).toEqual([1, "two"]);
  });

  test("objects list their members, ships among them", async () => {
    const { store } = await open();
    await store.robot.write(aRobot());
    expect(await store.robot.keys()).toEqual(["joints", "log", "name", "pose", "sensors"]);
    expect(await store.robot.sensors.at("lidar").keys()).toEqual(["ok", "scan"]);
    expect(await store.robot.sensors.keyCount()).toBe(1);
    expect([await store.robot.joints.jsonType(), await store.robot.pose.x.jsonType()]).toEqual(["ship", "number"]);
    await expect(store.robot.goal.keys()).rejects.toThrow(NotFoundError);
  });

  test("an operation that does not suit what is stored names both", async () => {
    const { kv } = await open();
    await kv.set("k", { text: "a", number: 1, ship: Buffer.of(1) });
    const k = kv.at("k");
    await expect(k.at("text").increment(1)).rejects.toThrow("k.text: expected a stored number, got string");
    await expect(k.at("number").toggle()).rejects.toThrow("k.number: expected a stored boolean, got number");
    await expect(k.at("ship").append(1)).rejects.toThrow("k.ship: expected a stored array, got ship");
    await expect(k.at("number").pop()).rejects.toThrow("k.number: expected a stored array, got number");
    await expect(k.at("number").length()).rejects.toThrow("expected a stored array or string, got number");
    await expect(k.at("text").keys()).rejects.toThrow("expected a stored object, got string");
    await expect(k.trim(0, 1)).rejects.toThrow("k: expected a stored array, got object");
  });

  test("with no schema, append suits itself to a string or a list", async () => {
    const { kv } = await open();
    await kv.set("k", { text: "a", list: ["a"] });
    expect([await kv.at("k").at("text").append("bc"), await kv.at("k").at("list").append("bc")]).toEqual([3, 2]);
    expect(await kv.get("k")).toEqual({ text: "abc", list: ["a", "bc"] });
  });

  test("an edit to an absent member starts from its default", async () => {
    const { store, kv } = await open();
    await kv.set("settings", { name: "a" });
    expect(await Promise.all([store.settings.gain.increment(1), store.settings.gain.multiply(3)])).toEqual([2, 6]);
    expect(await store.settings.tags.append("old")).toBe(2);
    await store.settings.tags.delete();
    expect(await store.settings.tags.pop()).toBe("new");
    expect(await kv.get("settings")).toEqual({ name: "a", gain: 6, tags: [] });
  });

  test("so does an edit under an absent parent", async () => {
    const { store, kv } = await open();
    const { limits, tags } = store.settings;
    const edits = [
      () => limits.high.write(10),
      () => limits.high.increment(1),
      () => limits.high.update((high) => high + 1),
      () => store.setMany({ "settings.limits.high": 10 }),
    ];
    for (const edit of edits) {
      await kv.set("settings", { name: "a" });
      await edit();
      expect(await kv.get("settings")).toEqual({ name: "a", limits: { low: 0, high: 10 } });
    }
    expect([await tags.at(0).write("x", { ifPresent: true }), await tags.exists()]).toEqual([false, false]);
    await kv.at("settings").delete();
    await expect(limits.high.write(1)).rejects.toThrow("does not exist");
  });

  test("a misspelt option is refused, not ignored", async () => {
    const { store, subscriber, connect } = await open();
    await store.counter.write(1);
    await expect(store.counter.write(2, { nx: true } as never)).rejects.toThrow(
      'a write has no option "nx"; it takes ifAbsent, ifPresent',
    );
    await expect(store.get("counter", { default: 1 } as never)).rejects.toThrow('no option "default"');
    await expect(subscriber.level.listen({ replay: true })).rejects.toThrow("nothing to replay");
    await expect(connect({ prefx: "a" } as never)).rejects.toThrow('connect() has no option "prefx"');
    expect(await store.counter.read()).toBe(1);
  });

  test("no operation leaves data that the schema rejects", async () => {
    const { store } = await open();
    const { level, code, queue, range, shape } = store.guarded;
    await store.guarded.write(guarded());
    const refused: [() => Promise<unknown>, string][] = [
      [() => level.increment(2), "guarded.level: Too big"],
      [() => level.multiply(-1), "guarded.level: Too small"],
      [() => code.append("cd"), "guarded.code: Too big"],
      [() => queue.append(3, 4), "guarded.queue: Too big"],
      [() => queue.trim(1, 0), "guarded.queue: Too small"],
      [() => range.low.write(6), "guarded.range: low is above high"],
      [() => range.high.increment(-5), "guarded.range: low is above high"],
      [() => range.low.update(() => 6), "guarded.range: low is above high"],
      [() => shape.kind.write("box"), "guarded.shape.width: expected number, got nothing"],
      [() => shape.width.write(2), "guarded.shape.width: the schema has no such member"],
      [() => store.setMany({ "guarded.level": 1, "guarded.range.low": 6 }), "low is above high"],
    ];
    for (const [call, message] of refused) await expect(call()).rejects.toThrow(message);
    expect(await store.guarded.read()).toEqual(guarded());

    expect([await level.increment(1), await code.append("c"), await queue.pop()]).toEqual([10, 3, 2]);
    await expect(queue.pop()).rejects.toThrow("Too small");
    await expect(queue.at(0).delete()).rejects.toThrow("Too small");
    await shape.radius.multiply(4);
    await store.setMany({ "guarded.range.low": 6, "guarded.range.high": 7 });
    const expected = {
      level: 10,
      code: "abc",
      queue: [1],
      range: { low: 6, high: 7 },
      shape: { kind: "circle", radius: 4 },
    };
    expect(await store.guarded.read()).toEqual(expected);
  });

  test("update runs again if another connection writes in between", async () => {
    const { store, connect } = await open();
    const others = await Promise.all([1, 2, 3].map(async () => new Store(await connect())));
    await store.counter.write(0);
    const bump = async ({ counter }: Store) => {
      for (let i = 0; i < 25; i++) await counter.update((n) => n + 1);
    };
    await Promise.all([store, ...others].map(bump));
    expect(await store.counter.read()).toBe(100);
  });

  test("update keeps what the schema does not know, even in elements that move", async () => {
    const { store, kv } = await open();
    const frame = (id: number) => ({ id, image: NDArray.from([id], "uint8") });
    const stored = (id: number) => ({ ...frame(id), source: `cam${id}`, depth: NDArray.from([id], "int16") });
    await kv.set("cargo", { frames: [1, 2, 3].map(stored), owner: { name: "ops", badge: Buffer.of(1) } });
    const result = await store.cargo.update(({ frames = [] }) => {
      frames[1]?.image.data.fill(9);
      return { frames: [frames[2], frames[1], frame(4)] as typeof frames };
    });
    const changed = { image: NDArray.from([9], "uint8") };
    expect(result).toEqual({ frames: [frame(3), { ...frame(2), ...changed }, frame(4)] });
    expect(await kv.get("cargo")).toEqual({
      frames: [stored(3), { ...stored(2), ...changed }, frame(4)],
      owner: { name: "ops", badge: Buffer.of(1) },
    });
  });

  test("update writes nothing if its function fails, or forgets to return, and can create", async () => {
    const { store } = await open();
    await expect(store.counter.update((n) => n + 1)).rejects.toThrow(NotFoundError);
    expect(await store.counter.update((n) => n + 1, { fallback: 10 })).toBe(11);
    await expect(store.counter.update(() => 0.5)).rejects.toThrow(ValidationError);
    await expect(store.counter.update((async () => 1) as never)).rejects.toThrow("synchronous");
    await expect(store.counter.update(() => JSON.parse("{"))).rejects.toThrow(SyntaxError);
    expect(await store.counter.read()).toBe(11);
    expect(await store.maybe.update((value) => value ?? "made")).toBe("made");
    await expect(store.maybe.update(() => {})).rejects.toThrow("maybe: update's function returned nothing");
    expect(await store.maybe.delete()).toBe(true);
    expect(await store.maybe.update((value) => value?.trim())).toBeUndefined();
  });

  test("connections with different prefixes share nothing", async () => {
    const { kv, connect, prefix } = await open();
    await kv.set("k", 1);
    expect(await new KeyValueStore(await connect({ prefix: `other-${prefix}` })).at("k").exists()).toBe(false);
  });
});
