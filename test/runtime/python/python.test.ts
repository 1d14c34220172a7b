import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type Connection, connect, type DType, KeyValueStore, NDArray, PublishSpace, SilentSubscriber } from "reem-ts";
import { afterAll, beforeAll, expect, test } from "vitest";
import { DTYPE_NAMES } from "../../../runtime/values/ndarray/dtype.js";
import { Publisher, Store, Subscriber } from "../../support/contract/generated/index.js";
import { aFrame, isWhole } from "../../support/frames.js";
import {
  pythonPath,
  REEM_PORT_SCRIPT,
  startPython,
  startRedis,
  type TestServer,
  until,
} from "../../support/servers/index.js";
import { describeWith } from "../../support/servers/suites.js";
import { aRobot } from "../conformance/backends.js";

describeWith(["json", "python"], "beside Python REEM", () => {
  let server: TestServer;
  let python: Awaited<ReturnType<typeof startPython>>;
  let redis: Connection;
  let kv: KeyValueStore;
  const errors: Error[] = [];

  beforeAll(async () => {
    server = await startRedis("json");
    [python, redis] = await Promise.all([
      startPython(server),
      connect(server.url, { onError: (error) => errors.push(error) }),
    ]);
    kv = new KeyValueStore(redis);
    await python.run(`
      kv, space = KeyValueStore("localhost"), PublishSpace("localhost")
      def show(v):
          if isinstance(v, np.ndarray):
              return {"dtype": str(v.dtype), "shape": list(v.shape), "hex": v.tobytes().hex()}
          return {k: show(x) for k, x in v.items()} if isinstance(v, dict) else v
      # Unlike kv[name].read(), this takes a root that is a list.
      def read(name, path=""):
          kv[name]
          return show(kv.get(name + path))
    `);
  });
  afterAll(async () => {
    await Promise.all([redis.close(), python.stop()]);
    await server.stop();
    expect(errors).toEqual([]);
  });

  const shown = ({ dtype, shape, data }: NDArray) => ({ dtype, shape, hex: Buffer.from(data.buffer).toString("hex") });
  const pythonListens = (count: number, name: string) =>
    until(
      async () => Number(await server.call("PUBLISH", `__pubspace@0__:${name}`, "probe")) >= count,
      "Python to subscribe",
    );

  test("nested documents, and path writes, both ways", async () => {
    const { robot } = new Store(redis);
    const { joints, sensors } = aRobot();
    await robot.write(aRobot());
    await robot.pose.x.write(0.1 + 0.2);
    expect(await python.run('show(kv["robot"].read())')).toEqual({
      ...aRobot(),
      pose: { ...aRobot().pose, x: 0.1 + 0.2 },
      joints: shown(joints),
      sensors: { lidar: { ok: true, scan: shown(sensors.lidar.scan) } },
    });

    await python.run(`
      fresh = KeyValueStore("localhost")
      fresh["robot"]["name"] = "größe [1]"
      fresh["robot"]["joints"] = np.zeros(7)
      fresh["robot"]["sensors"]["sonar"] = {"ok": False, "scan": np.ones(1, "float32")}
      fresh["robot"]["log"].append("python")
    `);
    expect(await robot.read()).toMatchObject({
      name: "größe [1]",
      joints: NDArray.zeros("float64", [7]),
      sensors: { ...sensors, sonar: { ok: false, scan: NDArray.from([1], "float32") } },
      log: ["boot", "python"],
    });
  });

  test("scalar, list and array roots, both ways", async () => {
    await python.run(
      'kv["n"] = 5; kv["s"] = "text"; kv["l"] = [1, [2]]; kv["a"] = np.arange(3, dtype="int32"); kv["none"] = None',
    );
    expect(await kv.getMany(["n", "s", "l", "a", "none"])).toEqual([
      5,
      "text",
      [1, [2]],
      NDArray.from([0, 1, 2], "int32"),
      null,
    ]);
    await kv.setMany({ s2: "", l2: [true], a2: NDArray.from([[1.5]], "float64"), b2: Buffer.of(1, 2) });
    await kv.at("n").increment(1);
    expect(await python.run('[show(kv[name].read()) for name in ("n", "s2", "a2", "b2")] + [read("l2")]')).toEqual([
      6,
      "",
      shown(NDArray.from([[1.5]], "float64")),
      { dtype: "uint8", shape: [2], hex: "0102" },
      [true],
    ]);
  });

  test.each(DTYPE_NAMES)("%s, both ways", async (dtype: DType) => {
    const element = (n: number) => (dtype === "bool" ? n > 0 : dtype.startsWith("complex") ? { re: n, im: 0 } : n);
    const array = NDArray.from([[0, 1, 2].map(element), [3, 4, 100].map(element)] as never, dtype);
    await kv.set(`ours_${dtype}`, { deep: { array } });
    const same = await python.run(`
      made = np.array([[0, 1, 2], [3, 4, 100]]).astype("${dtype}")
      kv["theirs_${dtype}"] = {"deep": {"array": made}}
      got = kv["ours_${dtype}"].read()["deep"]["array"]
      bool(got.dtype == made.dtype and np.array_equal(got, made))
    `);
    expect(same).toBe(true);
    expect(await kv.get(`theirs_${dtype}.deep.array`)).toEqual(array);
  });

  test.each([
    "np.arange(6).reshape(2, 3).T",
    'np.asfortranarray(np.arange(6, dtype="uint8").reshape(2, 3))',
    'np.arange(10, dtype="uint8")[::2]',
    'np.array([1, -2, 300], dtype=">i2")',
    'np.array([1.5, -2e10], dtype=">f8")',
    'np.array([0.1, 6e-8, 65504], dtype="float16")',
    "np.array([True, False])",
    "np.array(7.5)",
    "np.zeros((0, 3))",
  ])("Python's %s is read as numpy shows it", async (source) => {
    const expected = await python.run(
      `array = ${source}\nkv["odd"] = {"a": array}\n[list(array.shape), array.tolist()]`,
    );
    const array = (await kv.get("odd.a")) as NDArray;
    const numbers = JSON.parse(JSON.stringify(array.toArray(), (_, v) => (typeof v === "bigint" ? Number(v) : v)));
    expect([array.shape, numbers]).toEqual(expected);
  });

  test("float16 rounds as numpy does", async () => {
    const doubles = [0.1, 1 / 3, 2049, 2051, 65519.9, 65520, 2 ** -25, 3 * 2 ** -25, 6.1e-5, -1e-10];
    const expected = await python.run(
      `np.seterr(over="ignore")\nnp.array(${JSON.stringify(doubles)}).astype("float16").view("uint16")`,
    );
    expect([...NDArray.from(doubles, "float16").data]).toEqual(expected);
  });

  test("a dtype that we cannot hold is named", async () => {
    await python.run('kv["words"] = {"a": np.array(["ab"]), "n": 1}');
    await expect(kv.get("words")).rejects.toThrow(
      'words.a: cannot read the stored ship "default_numpy_handler": dtype "<U2"',
    );
  });

  test("time.time_ns() stays exact, also when a sibling changes", async () => {
    const stamp = BigInt(
      String(
        await python.run('import time\nnow = time.time_ns() | 1\nkv["values"] = {"big": now, "extra": 1.0}\nstr(now)'),
      ),
    );
    const { values } = new Store(redis);
    await values.nothing.write(null);
    await values.update((value) => ({ ...value, set: new Set([1]) }));
    expect([await values.big.read(), await kv.get("values.big")]).toEqual([stamp, stamp]);
    expect(await python.run('got = kv["values"].read()\n[got["big"] == now, repr(got["extra"])]')).toEqual([
      true,
      "1.0",
    ]);
  });

  test("a Python reader that was already running sees arrays that we add and remove", async () => {
    const array = NDArray.from([1], "int8");
    // The notice that its metadata is stale reaches Python on another socket than its read uses.
    const sees = (value: unknown) => expect.poll(() => python.run('read("live")'), { timeout: 10_000 }).toEqual(value);
    await kv.set("live", { n: 1 });
    await sees({ n: 1 });
    await kv.set("live.a", array);
    await sees({ n: 1, a: shown(array) });
    await kv.at("live").at("a").delete();
    await sees({ n: 1 });
    await kv.set("live.b", array);
    await sees({ n: 1, b: shown(array) });
    await kv.at("live").delete();
    await kv.set("live", { n: 2 });
    await sees({ n: 2 });
  });

  test("update notices a Python writer, even one that changes only an array's bytes", async () => {
    await python.run('kv["shared"] = {"n": 0, "a": np.zeros(1, "int32")}');
    const before = await python.run('read("shared")');
    const script = `KeyValueStore("localhost")["shared"]["a"] = np.array([7], "int32")`;
    const interfere = await blockingPython(server, script);
    let runs = 0;
    await kv.at("shared").update((value) => {
      if (runs++ === 0) interfere();
      return { ...(value as object), n: 1 };
    });
    expect([before, runs, await kv.get("shared")]).toEqual([
      { n: 0, a: expect.anything() },
      2,
      { n: 1, a: NDArray.from([7], "int32") },
    ]);
  });

  test("Python's subscribers hear our publisher", async () => {
    await python.run(`
      heard = []
      def callback(data, updated_path):
          heard.append([updated_path.decode(), show(data)])
      silent = SilentSubscriber("status", "localhost")
      noisy = CallbackSubscriber("status", "localhost", callback, {})
      silent.listen(); noisy.listen()
    `);
    await pythonListens(2, "status");
    const { status } = new Publisher(redis);
    const data = NDArray.from([1, 2], "uint16");
    const steps: [() => Promise<unknown>, string, unknown][] = [
      [() => status.publish({ number: 5, list: [1], parts: {} }), "status", { number: 5, list: [1], parts: {} }],
      [() => status.number.publish(6), "status.number", { number: 6, list: [1], parts: {} }],
      [() => status.list.at(0).publish(2), "status.list", { number: 6, list: [2], parts: {} }],
      [() => status.list.delete(), "status", { number: 6, parts: {} }],
      [
        () => status.parts.at("left arm").publish({ ok: true, data }),
        "status.parts",
        { number: 6, parts: { "left arm": { ok: true, data: shown(data) } } },
      ],
    ];
    for (const [publish, path, value] of steps) {
      await publish();
      await expect
        .poll(() => python.run("[heard[-1], show(silent.value())]"), { timeout: 10_000 })
        .toEqual([[path, value], value]);
    }
  });

  test("our subscribers hear Python's publisher, and each update once", async () => {
    const subscriber = new Subscriber(redis);
    const seen: unknown[] = [];
    const silent = await subscriber.rawImage.id.listen();
    await subscriber.rawImage.listen((data, path, { missed }) =>
      seen.push([path, data.id, data.image.data[0], missed]),
    );
    const steps = [
      () =>
        python.run(
          'space["raw_image2"] = 1\nspace["raw_image"] = {"id": 1, "image": np.full((480, 640, 3), 1, "uint8")}',
        ),
      () => python.run('space["raw_image"]["id"] = 2'),
      () => new Publisher(redis).rawImage.id.publish(3),
      () => python.run('space["raw_image"]["image"] = np.full((2, 2, 3), 4, "uint8")'),
    ];
    for (const [i, publish] of steps.entries()) {
      await publish();
      await until(() => seen.length > i, `update ${i + 1}`);
    }
    expect(seen).toEqual([
      ["raw_image", 1, 1, 0],
      ["raw_image.id", 2, 1, 0],
      ["raw_image.id", 3, 1, 0],
      ["raw_image.image", 3, 4, 0],
    ]);
    await until(() => silent.value() === 3, "the silent mirror");
  });

  test("a burst from Python ends on its last value, with no repeat, and all accounted for", async () => {
    const seen: number[] = [];
    const mirror = await new Subscriber(redis).level.listen((n) => seen.push(n));
    await python.run('for n in range(1, 2001): space["level"] = n');
    await until(() => seen.at(-1) === 2000 && seen.length + mirror.missed === 2000, "every update to be counted");
    expect(seen).toEqual([...new Set(seen)].sort((a, b) => a - b));
  });

  test("frames from Python are never torn, and a root array goes both ways", async () => {
    const frames: boolean[] = [];
    const mirror = await new Subscriber(redis).rawImage.listen((frame) => frames.push(isWhole(frame)));
    await python.run(
      'for n in range(100, 200): space["raw_image"] = {"id": n, "image": np.full((240, 320, 3), n, "uint8")}',
    );
    await until(() => mirror.value()?.id === 199, "the last frame");
    expect(new Set(frames)).toEqual(new Set([true]));

    const ours = await new SilentSubscriber("depth", redis).listen();
    await python.run('theirs = SilentSubscriber("depth", "localhost"); theirs.listen()');
    await pythonListens(2, "depth");
    await new PublishSpace(redis).at("depth").publish(aFrame(9).image);
    await expect.poll(() => python.run("int(theirs.value().max())"), { timeout: 10_000 }).toBe(9);
    await python.run('PublishSpace("localhost")["depth"] = np.array([1.5])');
    await expect.poll(() => ours.value(), { timeout: 10_000 }).toEqual(NDArray.from([1.5], "float64"));
  });
});

/** A function that runs a REEM program to its end without yielding, as `update`'s function must. */
async function blockingPython(server: TestServer, code: string): Promise<() => void> {
  const interpreter = await pythonPath();
  return () => {
    const folder = mkdtempSync(join(tmpdir(), "reem-writer-"));
    writeFileSync(join(folder, "writer.py"), `import numpy as np\nfrom reem import KeyValueStore\n${code}\n`);
    execFileSync(interpreter, [REEM_PORT_SCRIPT, String(server.port), join(folder, "writer.py")]);
    rmSync(folder, { recursive: true });
  };
}
