import { join } from "node:path";
import { afterAll, beforeAll, beforeEach, expect, test } from "vitest";
import { targetOf, withSession } from "../../cli/data/session.js";
import { get, save } from "../../cli/get/get.js";
import { inputFromFile } from "../../cli/set/input.js";
import { set } from "../../cli/set/set.js";
import { DTYPE_NAMES } from "../../runtime/values/ndarray/dtype.js";
import { ROOT } from "../support/root.js";
import { type PythonPeer, startPython, startRedis, type TestServer, until } from "../support/servers/index.js";
import { describeWith } from "../support/servers/suites.js";
import { NODE, REEM, workspace } from "./reem.js";

const PROGRAM = `
import { connect, type NDArray } from "reem-ts";
import { Store, Subscriber } from "./generated/index.js";

const redis = await connect();
const store = new Store(redis);
const joints: NDArray<"float64", readonly [7]> = await store.robot.joints.read();
const stamp: bigint = await store.robot.stamp.read();
const tool: string | undefined = await store.arm({ id: "left" }).tool.read();
const x: number = await store.get("robot.pose.x");
const image: NDArray<"uint8", readonly [4, 6, 3]> | undefined = (await new Subscriber(redis).rawImage.listen()).value()?.image;
// @ts-expect-error: the types are real
store.robot.pose.z;
console.log(joints.get(6), String(stamp), tool, x, image?.get(3, 5, 2), await store.count.read(), (await store.arm.list()).length);
await redis.close();
`;

describeWith(["json", "python"], "the command line beside Python", () => {
  let server: TestServer;
  let python: PythonPeer;
  beforeAll(async () => {
    server = await startRedis("json");
    python = await startPython(server);
  });
  beforeEach(() => server.call("FLUSHALL").then(() => {}));
  afterAll(async () => {
    await python.stop();
    await server.stop();
  });

  test("Python REEM fills a server; infer, generate, verify and a typed program then work with no edit", async () => {
    await python.run(`
      import threading
      kv, space = KeyValueStore("localhost"), PublishSpace("localhost")
      kv["robot"] = {
          "name": "r1", "pose": {"x": 1.5, "y": 0}, "stamp": 1734567890123456789, "joints": np.arange(7.0), "goal": None,
          "log": [], "mixed": [1, "a", None], "my-field": {}, "labels": np.array(["a", "bc"]), "big": np.ones(2, ">i2"),
      }
      kv["arm:left"], kv["arm:right"] = {"angle": 1, "tool": "pen"}, {"angle": 0.5}
      kv["count"], kv["grid"] = 3, np.zeros((2, 3), np.float16, order="F")
      def send(): space["raw_image"] = {"id": 1, "image": np.full((4, 6, 3), 9, np.uint8)}
      done = threading.Event()
      def camera():
          while not done.wait(0.02): send()
      send()
      thread = threading.Thread(target=camera)
      thread.start()
    `);
    await server.call("HSET", "session", "user", "1");
    const project = workspace(server.url, { "program.ts": PROGRAM });

    const inferred = await project.reem("infer", "--out", "schema/live.ts");
    await python.run("done.set(); thread.join()");
    expect(inferred).toMatchObject({ code: 0, stdout: "wrote schema/live.ts\nwrote reem.config.ts\n" });
    expect(inferred.stderr).toContain("declared 4 keys and 1 channel");
    expect(project.read("schema/live.ts")).toMatch(/labels is left out: .*<U2/);
    expect(await project.reem("generate")).toMatchObject({ code: 0, stderr: "" });
    const [verified, compiled, ran] = await Promise.all([
      project.reem("verify"),
      project.start([process.execPath, join(ROOT, "node_modules/typescript/bin/tsc")]).ended,
      project.start([...NODE, "program.ts"]).ended,
    ]);
    expect(verified).toMatchObject({ code: 0, stdout: "checked 6 names: all valid\n" });
    expect(compiled).toMatchObject({ code: 0, stdout: "" });
    expect(ran).toEqual({ code: 0, stdout: "6 1734567890123456789 pen 1.5 9 3 2\n", stderr: "" });
  }, 180_000);

  test("we read numpy's .npy files and it reads ours, in every dtype, order, byte order and version", async () => {
    const { root } = workspace(server.url);
    const names = (await python.run(`
      import itertools, os
      os.chdir(${JSON.stringify(root)})
      random, arrays = np.random.default_rng(5), {}
      for dtype, endian, order, shape in itertools.product(${JSON.stringify(DTYPE_NAMES)}, "<>", "CF", [(), (5,), (0, 3), (2, 3, 4)]):
          size = int(np.prod(shape))
          bits = random.integers(0, 2 if dtype == "bool" else 256, size * np.dtype(dtype).itemsize, np.uint8)
          name = f"a{len(arrays)}"
          arrays[name] = bits.view(np.dtype(dtype).newbyteorder(endian)).reshape(shape).copy(order)
          with open(f"{name}.npy", "wb") as file:
              np.lib.format.write_array(file, arrays[name], (len(arrays) % 3 + 1, 0))
      list(arrays)
    `)) as string[];
    expect(names).toHaveLength(14 * 16);

    await withSession({ url: server.url, contract: false }, async (session) => {
      for (const name of names) {
        await set(session, targetOf(name), await inputFromFile(join(root, `${name}.npy`)));
        const place = session.placeAt(targetOf(name));
        await save(place, await get(place), join(root, `${name}.ours.npy`));
      }
    });
    const different = await python.run(`
      def facts(a):
          native = a.byteswap().view(a.dtype.newbyteorder("<")) if a.dtype.byteorder == ">" else a
          return a.dtype.name, a.shape, native.tobytes("C")
      [name for name, array in arrays.items() if facts(np.load(f"{name}.ours.npy")) != facts(array)]
    `);
    expect(different).toEqual([]);
  });

  test.each([
    ["np.array(['a'])", 'dtype "<U1" is not one of'],
    ["np.array([{}])", 'dtype "|O" is not one of'],
    ["np.zeros(1, 'datetime64[s]')", 'dtype "<M8[s]" is not one of'],
    ["np.zeros(1, [('shape', 'f4')])", "structured array"],
  ])("a .npy file of %s is refused by name", async (array, message) => {
    const file = join(workspace(server.url).root, "a.npy");
    await python.run(`np.save(${JSON.stringify(file)}, ${array})`);
    await expect(inputFromFile(file)).rejects.toThrow(message);
  });

  test("an array goes from numpy through set --file to Python REEM, and back through get --out", async () => {
    const { root, reem } = workspace(server.url);
    await python.run(`
      import os
      os.chdir(${JSON.stringify(root)})
      sent = np.asfortranarray(np.arange(6, dtype=">f4").reshape(2, 3))
      np.save("in.npy", sent)
      KeyValueStore("localhost")["k"] = {"id": 1}
    `);
    expect(await reem("set", "k.grid", "--file", "in.npy")).toEqual({ code: 0, stdout: "wrote k.grid\n", stderr: "" });
    expect(await reem("get", "k.grid", "--out", "out.npy")).toEqual({ code: 0, stdout: "wrote out.npy\n", stderr: "" });
    const grid = [
      [0, 1, 2],
      [3, 4, 5],
    ];
    expect(await python.run('[np.load("out.npy"), KeyValueStore("localhost")["k"].read()["grid"]]')).toEqual([
      grid,
      grid,
    ]);
  });

  test("watch hears Python's publishes", async () => {
    const watching = workspace(server.url).start([...REEM, "watch", "cam", "--count", "1"]);
    await until(() => watching.output.stdout, "the first line");
    await python.run('PublishSpace("localhost")["cam"] = {"id": 1, "image": np.ones((9, 9), np.uint8)}');
    expect(await watching.ended).toMatchObject({
      code: 0,
      stdout: 'cam: (absent)\ncam: {"id": 1, "image": <uint8[9, 9] min 1, max 1, mean 1>}\n',
    });
  });
});
