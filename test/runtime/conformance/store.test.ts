import { KeyValueStore, NDArray, NotFoundError, ValidationError } from "reem-ts";
import { expect, test } from "vitest";
import { Store } from "../../support/contract/generated/index.js";
import { ALL, aRobot, onBackends } from "./backends.js";

onBackends(ALL, "reading and writing", ({ kind, open }) => {
  test("a document comes back whole, and at every path", async () => {
    const { store } = await open();
    expect(await store.robot.write(aRobot())).toBe(true);
    expect(await store.robot.read()).toStrictEqual(aRobot());
    expect(await store.robot.pose.x.read()).toBe(1);
    expect(await store.robot.log.at(0).read()).toBe("boot");
    expect(await store.robot.sensors.at("lidar").scan.read()).toStrictEqual(aRobot().sensors.lidar.scan);
    expect(await store.get("robot.sensors.lidar")).toStrictEqual(aRobot().sensors.lidar);
    expect(await store.get('robot["pose"].theta')).toBe(0.5);
  });

  test("a path write changes that path alone", async () => {
    const { store } = await open();
    await store.robot.write(aRobot());
    await store.robot.pose.y.write(-7);
    await store.set("robot.log[0]", "reboot");
    await store.robot.sensors.at("sonar").write({ ok: false, scan: NDArray.zeros("float32", [0]) });
    const sensors = { ...aRobot().sensors, sonar: { ok: false, scan: NDArray.zeros("float32", [0]) } };
    const pose = { x: 1, y: -7, theta: 0.5 };
    expect(await store.robot.read()).toStrictEqual({ ...aRobot(), pose, log: ["reboot"], sensors });
  });

  test("a root may be a scalar, null, a list or an array", async () => {
    const { store } = await open();
    await Promise.all([
      store.counter.write(5),
      store.title.write(""),
      store.flag.write(false),
      store.maybe.write(null),
    ]);
    await Promise.all([store.numbers.write([1.5]), store.array.write(NDArray.from([[1, 2]], "int8"))]);
    expect(await store.getMany(["counter", "title", "flag", "maybe", "numbers", "numbers[-1]", "array"])).toStrictEqual(
      [5, "", false, null, [1.5], 1.5, NDArray.from([[1, 2]], "int8")],
    );
  });

  test("one root can become any other kind, and leaves no key behind", async () => {
    const { kv, keys } = await open();
    for (const value of [5, { a: NDArray.zeros("int8", [1]) }, NDArray.zeros("int8", [2]), [Buffer.of(1)], null, {}]) {
      await kv.set("k", value);
      expect(await kv.get("k")).toStrictEqual(value);
    }
    expect((await keys()).filter((key) => !key.endsWith("&&&&metadata"))).toEqual(["k"]);
    expect(await kv.at("k").delete()).toBe(true);
    expect(await keys()).toEqual([]);
  });

  test("absent, null and empty stay distinct", async () => {
    const { kv } = await open();
    await kv.set("k", { n: null, e: [], o: {}, w: [[1]], s: "" });
    const paths = ["k.n", "k.e", "k.o", "k.w", "k.s"];
    expect(await kv.getMany(paths)).toStrictEqual([null, [], {}, [[1]], ""]);
    expect(await Promise.all(paths.map((path) => kv.get(path, { fallback: "absent" })))).toStrictEqual([
      null,
      [],
      {},
      [[1]],
      "",
    ]);
    await expect(kv.get("k.x")).rejects.toThrow(NotFoundError);
    await expect(kv.getMany(["k.n", "k.x"])).rejects.toThrow("k.x: it does not exist");
    expect(await kv.get("k.x", { fallback: undefined })).toBeUndefined();
    const types = await Promise.all(["n", "e", "o", "s", "x"].map((name) => kv.at("k").at(name).jsonType()));
    expect(types).toEqual(["null", "array", "object", "string", undefined]);
    expect(await kv.at("k").at("n").exists()).toBe(true);
    expect(await kv.at("k").at("x").exists()).toBe(false);
  });

  test("what is absent throws, unless it is optional or has a fallback", async () => {
    const { store } = await open();
    await expect(store.robot.pose.x.read()).rejects.toMatchObject({
      name: "NotFoundError",
      code: "NOT_FOUND",
      path: "robot.pose.x",
      message: "robot.pose.x: robot does not exist",
    });
    expect(await store.maybe.read()).toBeUndefined();
    await store.robot.write(aRobot());
    expect(await store.robot.goal.read()).toBeUndefined();
    expect(await store.robot.goal.read({ fallback: "none" })).toBe("none");
    await expect(store.robot.goal.x.read()).rejects.toThrow("robot.goal.x: robot.goal does not exist");
    await expect(store.robot.sensors.at("radar").read()).rejects.toThrow(NotFoundError);
    for (const index of [1, -2]) await expect(store.robot.log.at(index).read()).rejects.toThrow(NotFoundError);
  });

  test("writing under a missing parent throws and leaves nothing", async () => {
    const { store, kv, keys } = await open();
    const large = NDArray.zeros("float32", [100_000]);
    await expect(store.robot.sensors.at("lidar").scan.write(large)).rejects.toThrow(NotFoundError);
    await expect(store.robot.name.write("x")).rejects.toThrow("robot.name: robot does not exist");
    expect(await keys()).toEqual([]);

    await kv.set("k", { n: 1, l: [0], s: Buffer.of(1) });
    await kv.set("scalar", 5);
    const before = await keys();
    for (const path of ["k.a.b", "k.n.b", "k.l[1]", "k.l[-2]", "k.l.b", "k[0]", "k.s.b", "scalar.a"]) {
      await expect(kv.set(path, large), path).rejects.toThrow(NotFoundError);
      await expect(kv.set(path, 1), path).rejects.toThrow(NotFoundError);
    }
    expect(await keys()).toEqual(before);
    expect(await kv.getMany(["k", "scalar"])).toEqual([{ n: 1, l: [0], s: Buffer.of(1) }, 5]);
  });

  test("delete says whether there was something", async () => {
    const { store, keys } = await open();
    await store.robot.write({ ...aRobot(), goal: { x: 0, y: 0, theta: 0 }, log: ["a", "b", "c"] });
    expect(await store.robot.goal.delete()).toBe(true);
    expect(await store.robot.goal.delete()).toBe(false);
    expect(await store.robot.log.at(1).delete()).toBe(true);
    expect(await store.robot.log.at(5).delete()).toBe(false);
    expect(await store.robot.sensors.at("lidar").delete()).toBe(true);
    expect(await store.robot.read()).toStrictEqual({ ...aRobot(), log: ["a", "c"], sensors: {} });
    // @ts-expect-error: a required member has no delete, and an untyped caller is refused too
    await expect(store.robot.name.delete()).rejects.toThrow("robot.name: the schema requires it");
    expect(await store.robot.delete()).toBe(true);
    expect(await store.robot.delete()).toBe(false);
    expect(await keys()).toEqual([]);
  });

  test("writing undefined to an optional member removes it", async () => {
    const { store } = await open();
    await store.robot.write({ ...aRobot(), goal: { x: 0, y: 0, theta: 0 } });
    expect(await store.robot.goal.write(undefined)).toBe(true);
    expect(await store.robot.goal.exists()).toBe(false);
  });

  test("conditional writes", async () => {
    const { store } = await open();
    expect(await store.counter.write(1, { ifPresent: true })).toBe(false);
    expect(await store.counter.write(2, { ifAbsent: true })).toBe(true);
    expect(await store.counter.write(3, { ifAbsent: true })).toBe(false);
    expect(await store.counter.read()).toBe(2);
    expect(await store.set("counter", 4, { ifPresent: true })).toBe(true);
    expect(await store.robot.name.write("x", { ifPresent: true })).toBe(false);

    await store.robot.write(aRobot());
    const zeros = NDArray.zeros("float64", [7]);
    expect(await store.robot.joints.write(zeros, { ifAbsent: true })).toBe(false);
    expect(await store.robot.joints.read()).toEqual(aRobot().joints);
    expect(await store.robot.joints.write(zeros, { ifPresent: true })).toBe(true);
    await expect(store.counter.write(1, { ifAbsent: true, ifPresent: true } as never)).rejects.toThrow("not both");
  });

  test("a bad value is refused with its path, what was expected and what came", async () => {
    const { store, keys } = await open();
    await expect(
      store.robot.write({ ...aRobot(), joints: NDArray.zeros("float32", [6]) as never }),
    ).rejects.toMatchObject({
      name: "ValidationError",
      code: "VALIDATION",
      path: "robot.joints",
      expected: "float64[7]",
      received: "float32[6]",
      message: "robot.joints: expected float64[7], got float32[6]",
    });
    const cases: [unknown, string][] = [
      [{ ...aRobot(), name: 5 }, "robot.name: expected string, got 5"],
      [{ ...aRobot(), pose: { x: 1, y: 2 } }, "robot.pose.theta: expected number, got nothing"],
      [{ ...aRobot(), pose: { x: NaN, y: 2, theta: 0 } }, "robot.pose.x: expected number, got NaN"],
      [{ ...aRobot(), log: ["a", 1] }, "robot.log[1]: expected string, got 1"],
      [{ ...aRobot(), extra: 1 }, "robot.extra: the schema has no such member"],
      [{ ...aRobot(), sensors: { "a.b": null } }, 'robot.sensors["a.b"]: expected object, got null'],
    ];
    for (const [value, message] of cases) await expect(store.robot.write(value as never)).rejects.toThrow(message);
    expect(await keys()).toEqual([]);
  });

  test("a path that the contract lacks is refused at run time too", async () => {
    const { store } = await open();
    await expect(store.get("robot.pos" as never)).rejects.toThrow("robot.pos: the schema has no such member");
    await expect(store.get("robt" as never)).rejects.toThrow("robt: the contract has no such key");
    await expect(store.get("raw_image" as never)).rejects.toThrow("it is a channel");
    await expect(store.get("robot..x" as never)).rejects.toThrow("is not a path");
  });

  test("stored data that the schema rejects throws on reading, unless reads are not validated", async () => {
    const { store, kv, connect } = await open();
    await store.robot.write(aRobot());
    await kv.set("robot.pose.x", "far");
    await kv.set("robot.joints", NDArray.zeros("int8", [1]));
    await expect(store.robot.pose.read()).rejects.toThrow('robot.pose.x: expected number, got "far"');
    await expect(store.robot.joints.read()).rejects.toThrow("robot.joints: expected float64[7], got int8[1]");
    expect(await store.robot.pose.y.read()).toBe(2);
    const trusting = new Store(await connect({ validateReads: false }));
    expect(await trusting.robot.pose.read()).toEqual({ x: "far", y: 2, theta: 0.5 });
    await expect(trusting.robot.pose.x.write("near" as never)).rejects.toThrow(ValidationError);
  });

  test("members that the schema does not know are left alone", async () => {
    const { store, kv } = await open();
    await kv.set("robot", { ...aRobot(), firmware: { blob: Buffer.of(1) } });
    await store.robot.name.write("r2");
    expect(await store.robot.read()).toStrictEqual({ ...aRobot(), name: "r2" });
    expect(await kv.get("robot.firmware")).toEqual({ blob: Buffer.of(1) });
  });

  test("defaults fill what is absent, and never replace what is stored", async () => {
    const { store, kv } = await open();
    await store.settings.write({ name: " a ", gain: 5 });
    await store.settings.name.write("b");
    const defaults = { hits: 0, tags: ["new"], limits: { low: 0, high: 9 } };
    expect(await kv.get("settings")).toEqual({ name: "b", gain: 5, ...defaults });

    await kv.set("settings", { name: "c", mode: "bogus" });
    expect(await store.settings.read()).toEqual({ name: "c", gain: 1, mode: "idle", ...defaults });
    expect(await store.getMany(["settings.gain", "settings.limits.high", "settings.tags[0]"])).toEqual([1, 9, "new"]);
    expect(await store.settings.tags.length()).toBe(1);
    expect(await store.settings.gain.exists()).toBe(false);
    await expect(store.settings.mode.write("bogus" as never)).rejects.toThrow(ValidationError);
  });

  test("members named like operations are reached by at, and others are properties", async () => {
    const { store } = await open();
    const names = [
      "read",
      "keys",
      "then",
      "constructor",
      "class",
      "my-field",
      "a.b",
      "type",
      "name",
      "value",
      "size",
      "length",
    ] as const;
    const value = Object.fromEntries(names.map((name, i) => [name, i]));
    await store.awkward.write(value as never);
    expect(await store.awkward.read()).toEqual(value);
    for (const name of names) expect(await store.awkward.at(name).read()).toBe(value[name]);
    for (const name of names.slice(3))
      expect(await (store.awkward[name] as typeof store.counter).read()).toBe(value[name]);
    expect(await store.get('awkward["a.b"]')).toBe(6);
    expect(await Promise.resolve(store.awkward)).toBe(store.awkward);
  });

  test("families", async () => {
    const { store } = await open();
    await store.arm({ id: "left" }).write({ angle: 1 });
    await store.arm({ id: 7 }).write({ angle: 2 });
    await store.joint({ id: "left", index: 0 }).write(0.5);
    await store.mainArm.write("left");
    expect(await store.getMany(["arm:left.angle", "arm:left:joint:0", "arm:main"])).toEqual([1, 0.5, "left"]);
    expect(await store.arm.list()).toEqual([{ id: "7" }, { id: "left" }]);
    expect(await store.joint.list()).toEqual([{ id: "left", index: "0" }]);

    expect(() => store.arm({} as never)).toThrow("arm:{id}: expected a string or a number for {id}, got nothing");
    expect(() => store.arm({ id: "main" })).toThrow("belongs to mainArm");
    expect(() => store.arm({ id: "a:joint:1" })).toThrow("belongs to joint");
    for (const id of ["a.b", "*", "a&&&&metadata", "a[0]"]) expect(() => store.arm({ id })).toThrow("reserves");
  });

  test("setMany writes all or nothing, in order", async () => {
    const { store, keys } = await open();
    await store.robot.write(aRobot());
    const before = await keys();
    const scan = NDArray.zeros("float32", [50_000]);
    const failing = store.setMany({ "robot.name": "r2", "robot.sensors.sonar": { ok: true, scan }, "robot.goal.x": 1 });
    await expect(failing).rejects.toThrow("robot.goal.x: robot.goal does not exist");
    expect(await store.robot.read()).toStrictEqual(aRobot());
    expect(await keys()).toEqual(before);

    await store.setMany({ "robot.name": "r2", "robot.pose.x": 10, "robot.pose.theta": 12345.678, "robot.log[0]": "" });
    await store.setMany({
      "robot.goal": { x: 0, y: 0, theta: 0 },
      "robot.goal.x": 4,
      "robot.log[-1]": "a",
      "robot.log[0]": "b",
    });
    const expected = {
      name: "r2",
      pose: { x: 10, y: 2, theta: 12345.678 },
      goal: { x: 4, y: 0, theta: 0 },
      log: ["b"],
    };
    expect(await store.robot.read()).toStrictEqual({ ...aRobot(), ...expected });
    await store.setMany({});
    expect(await store.getMany([])).toEqual([]);
  });

  test("setMany spans keys, but not cluster slots", async () => {
    const { kv, keys } = await open();
    await kv.setMany({ "{r1}arm": 1, "{r1}base": Buffer.of(2) });
    expect(await kv.getMany(["{r1}arm", "{r1}base"])).toEqual([1, Buffer.of(2)]);
    const before = await keys();
    await expect(kv.setMany({ "{r1}new": 1, "{r1}none.a": 1 })).rejects.toThrow(NotFoundError);
    if (kind === "cluster") await expect(kv.setMany({ a: 1, b: 2 })).rejects.toThrow("another cluster slot");
    expect(await keys()).toEqual(before);
  });

  test("calls take effect in the order made, awaited or not", async () => {
    const { store } = await open();
    const results = await Promise.all([
      store.counter.write(1),
      store.counter.update((n) => n * 10),
      store.counter.read(),
      store.counter.increment(5),
      store.counter.update((n) => n * 2),
      store.counter.write(0, { ifAbsent: true }),
      store.counter.read(),
    ]);
    expect(results).toEqual([true, 10, 10, 15, 30, false, 30]);
  });

  test("a value is taken when the call is made", async () => {
    const { store } = await open();
    const robot = aRobot();
    const pending = [store.robot.update(() => aRobot(), { fallback: aRobot() }), store.robot.write(robot)];
    robot.pose.x = 99;
    robot.joints.data.fill(0);
    await Promise.all(pending);
    expect(await store.robot.read()).toStrictEqual(aRobot());
  });

  test("close lets earlier calls finish, and refuses later ones", async () => {
    const { store, redis, connect } = await open();
    const pending = Promise.all([
      store.counter.write(1),
      store.counter.update((n) => n + 1),
      store.counter.increment(1),
    ]);
    await redis.close();
    expect(await pending).toEqual([true, 2, 3]);
    expect(redis.status).toBe("closed");
    await expect(store.counter.read()).rejects.toMatchObject({ name: "ConnectionError" });
    expect(await new KeyValueStore(await connect()).get("counter")).toBe(3);
  });
});
