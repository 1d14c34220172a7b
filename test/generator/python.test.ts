import { readFileSync } from "node:fs";
import { join } from "node:path";
import { type Connection, connect, KeyValueStore, NDArray } from "reem-ts";
import { generate } from "reem-ts/generator";
import { afterAll, beforeAll, beforeEach, describe, expect, test } from "vitest";
import { Publisher, Store, Subscriber } from "../support/contract/generated/index.js";
import { Note, Point } from "../support/contract/ships.js";
import { ROOT } from "../support/root.js";
import {
  type PythonPeer,
  pythonPath,
  startPython,
  startRedis,
  type TestServer,
  until,
} from "../support/servers/index.js";
import { describeWith } from "../support/servers/suites.js";
import { TEXT } from "./hostile-schema.js";
import { projectWith } from "./projects.js";

const PROGRAM = `
import numpy as np
from numpy.typing import NDArray
from contract import Pose, Publisher, RawImage, Store, Subscriber

store = Store("localhost")
pose: Pose = {"x": 1, "y": 2, "theta": 0}
store.robot.write({"name": "r1", "pose": pose, "joints": np.zeros(7), "log": [], "sensors": {}})
x: float = store.robot.pose.x.read()
goal: Pose | None = store.robot.goal.read_or(None)
scan: NDArray[np.float32] = store.robot.sensors.at("lidar").scan.read()
store.arm(id="left").angle.write(0.5)
Publisher().raw_image.publish({"id": 0, "image": np.zeros((2, 2, 3), np.uint8)})
def show(frame: RawImage, path: str) -> None: ...
Subscriber().raw_image.listen(show).close()
`;

const MISTAKES = [
  ['store.robot.pose.write({"x": 1, "y": 2, "thetta": 0})', "typeddict-item"],
  ['store.robot.pose.write({"x": "1", "y": 2, "theta": 0})', "typeddict-item"],
  ['store.robot.read()["nmae"]', "typeddict-item"],
  ["store.robot.pose.z.read()", "attr-defined"],
  ["store.robot.name.write(5)", "arg-type"],
  ["store.robot.joints.write(scan)", "arg-type"],
  ['store.settings.mode.write("walk")', "arg-type"],
  ['store.arm(name="left")', "call-arg"],
  ["Publisher().raw_image.read()", "attr-defined"],
  ["Subscriber().level.listen(show)", "arg-type"],
];

const project = projectWith({
  "right.py": PROGRAM,
  "wrong.py": `${PROGRAM}${MISTAKES.map(([line]) => line).join("\n")}\n`,
});
const pose = { x: 1, y: 2, theta: 0.5 };
const robot = { name: "r1", pose, joints: NDArray.from([0, 1, 2, 3, 4, 5, 6], "float64"), log: ["up"], sensors: {} };
const warnings = {};

beforeAll(async () => {
  for (const [name, schema] of [
    ["contract", "test/support/contract/schema.ts"],
    ["hostile", "test/generator/hostile-schema.ts"],
  ]) {
    const config = { schema: join(ROOT, schema), output: `${name}-ts`, python: `${name}.py` };
    warnings[name] = (await generate({ cwd: project.root, config })).warnings;
  }
});

test("what Python REEM cannot read is named in the warnings and in the module", () => {
  expect(warnings.contract).toEqual(
    expect.arrayContaining([
      expect.stringMatching(/^cargo\.frames\[\*\]: Python REEM cannot read .* in a list/),
      expect.stringMatching(/^tree\.children\[\*\]: Python REEM cannot read .* in a list/),
      expect.stringMatching(/^cargo\.note: .* marshaller with the label "note"/),
      expect.stringMatching(/^awkward\["a\.b"\]: .* its parent/),
    ]),
  );
  expect(warnings.contract.filter((warning) => warning.startsWith("robot"))).toEqual([]);
  expect(warnings.hostile).toContainEqual(expect.stringMatching(/^lambda\["x\.y"\]: .* under this name/));
  const module = readFileSync(project.path("contract.py"), "utf8");
  expect(warnings.contract.filter((warning) => !module.includes(warning))).toEqual([]);
});

describeWith(["python"], "mypy --strict", () => {
  const mypy = async (...files) => project.run(await pythonPath(), "-m", "mypy", "--strict", ...files);

  test("passes the modules, and a program that uses one", { timeout: 180_000 }, async () => {
    expect((await mypy("contract.py", "hostile.py", "right.py")).stdout).toMatch(/^Success/);
  });

  test("rejects each mistake", { timeout: 180_000 }, async () => {
    const { stdout } = await mypy("wrong.py");
    const firstLine = PROGRAM.split("\n").length;
    const missed = MISTAKES.filter(([, code], i) => !new RegExp(`py:${firstLine + i}: .*\\[${code}\\]`).test(stdout));
    expect(missed, stdout).toEqual([]);
  });
});

describeWith(["json", "python"], "the Python module beside the TypeScript classes", () => {
  let server: TestServer;
  let redis: Connection;
  let python: PythonPeer;
  let store: Store;

  beforeAll(async () => {
    server = await startRedis("json");
    [redis, python] = await Promise.all([connect(server.url), startPython(server)]);
    store = new Store(redis);
    await python.run(`
      import sys
      from datetime import datetime, timezone
      sys.path.insert(0, ${JSON.stringify(project.root)})
      import contract, hostile
      store, publisher, subscriber = contract.Store(), contract.Publisher(), contract.Subscriber()
    `);
  });
  beforeEach(() => server.call("FLUSHALL"));
  afterAll(async () => {
    await Promise.all([python?.stop(), redis?.close()]);
    await server?.stop();
  });

  test("Python reads what TypeScript wrote, whole and by path", async () => {
    await store.robot.write(robot);
    expect(await python.run("store.robot.read()")).toEqual({ ...robot, joints: [0, 1, 2, 3, 4, 5, 6] });
    expect(await python.run("[store.robot.pose.theta.read(), store.robot.log.read()]")).toEqual([0.5, ["up"]]);
    await store.robot.sensors.at("front-left").write({ ok: true, scan: NDArray.from([1.5], "float32") });
    expect(await python.run("repr(store.robot.sensors.at('front-left').scan.read())")).toBe(
      "array([1.5], dtype=float32)",
    );
  });

  test("TypeScript reads what Python wrote, whole and by path", async () => {
    await python.run(`
      store.robot.write({"name": "r1", "pose": {"x": 1, "y": np.int64(2), "theta": 0}, "log": ("up",), "sensors": {},
                         "joints": np.arange(14, dtype=">f8")[:7]})
      store.robot.pose.theta.write(np.float32(0.5))
    `);
    expect(await store.robot.read()).toEqual(robot);
  });

  test.each(["0", "10", "a-b", "arm:1/x", "3d", "_"])(
    "a record's entry named %s is the same on both sides",
    async (name) => {
      await store.robot.write(robot);
      await python.run(`store.robot.sensors.at("${name}").write({"ok": True, "scan": np.ones(2, "float32")})`);
      await store.robot.sensors.at(name).ok.toggle();
      expect(await store.robot.sensors.read()).toEqual({
        [name]: { ok: false, scan: NDArray.from([1, 1], "float32") },
      });
      expect(await python.run(`store.robot.sensors.at("${name}").read()`)).toEqual({ ok: false, scan: [1, 1] });
    },
  );

  test("roots that are not objects, and families", async () => {
    await python.run(`
      store.counter.write(5); store.numbers.write([1.5]); store.maybe.write(None)
      store.array.write(np.arange(6, dtype="int16").reshape(2, 3).T)
      store.arm(id="left").write({"angle": 1}); store.joint(id="left", index=2).write(0.25)
    `);
    expect(await store.getMany(["counter", "numbers", "maybe", "arm:left.angle", "arm:left:joint:2"])).toEqual([
      5,
      [1.5],
      null,
      1,
      0.25,
    ]);
    expect((await store.array.read()).toArray().flat()).toEqual([0, 3, 1, 4, 2, 5]);
    await Promise.all([store.title.write("hi"), store.array.write(NDArray.from([7], "uint8"))]);
    expect(await python.run("[store.title.read(), store.array.read(), store.maybe.read()]")).toEqual(["hi", [7], null]);
  });

  test("dates, bigints, bytes, sets, maps and codecs survive a trip through Python", async () => {
    const when = new Date("2024-01-02T03:04:05.678Z");
    const values = {
      when,
      big: -(2n ** 70n),
      set: new Set([1, 2]),
      map: new Map([[when, [2n ** 60n]]]),
      pair: ["a"],
      point: new Point(1, 2),
      blob: new Uint8Array([0, 255]),
      target: null,
      either: { a: 1, b: 2 },
      byNumber: { 7: "x" },
      loose: { a: 1, "b.c": [true] },
      json: { a: [1, null] },
      extra: { left: { v: NDArray.from([1], "int8") }, right: { v: 2 } },
    };
    await store.values.write(values);
    expect(await python.run("v = store.values.read(); repr([v['when'].year, v['big'], v['blob'], v['point']])")).toBe(
      "[2024, -1180591620717411303424, b'\\x00\\xff', (1, 2)]",
    );
    await server.call("FLUSHALL");
    await python.run("store.values.write(v)");
    expect(await store.values.read()).toEqual(values);
  });

  test("a custom ship goes through the marshaller with its label", async () => {
    await store.cargo.write({ note: new Note("hello") });
    await expect(python.run("store.cargo.read()")).rejects.toThrow(
      /cargo.note: .* no marshaller with the label 'note'/,
    );
    const stored = await python.run(`
      class Fields(reem.marshalling.NumpyMarshaller):
          def get_label(self): return "note"
          def check_fit(self, value): return isinstance(value, frozenset)
          def write(self, key, value, client): client.hset(key, mapping=dict(value))
          def interpret_read(self, responses): return frozenset(responses[0].items())
      cargo = contract.Store(RedisInterface(marshallers=[Fields()])).cargo
      note = cargo.note.read()
      cargo.write({})
      cargo.note.write(note)
      list(dict(note).values())
    `);
    expect(stored).toContain("hello");
    expect(await store.cargo.read()).toEqual({ note: new Note("hello") });
  });

  test("a write keeps the arrays that others added, and leaves no orphan of its own", async () => {
    const sensor = (n) => ({ ok: true, scan: NDArray.from([n], "float32") });
    await store.robot.write(robot);
    await python.run("store.robot.sensors.at('a').write({'ok': True, 'scan': np.zeros(1, 'float32')})");
    await store.robot.sensors.at("a2").write(sensor(2));
    await python.run("store.robot.sensors.at('a').write({'ok': True, 'scan': np.ones(1, 'float32')})");
    expect(await store.robot.sensors.read()).toEqual({ a: sensor(1), a2: sensor(2) });
    expect(await python.run("store.robot.sensors.at('a').read()")).toEqual({ ok: true, scan: [1] });
    await python.run("store.robot.sensors.write({})");
    expect(await server.call("KEYS", "robot.*")).toEqual(["robot.joints"]);
  });

  test("absent is not None, and a failed read does not spoil the next", async () => {
    await expect(python.run("store.robot.read()")).rejects.toThrow("KeyError: 'robot is not there'");
    await expect(python.run("store.robot.joints.read()")).rejects.toThrow("KeyError: 'robot.joints is not there'");
    await store.robot.write(robot);
    expect(await python.run("[store.robot.goal.read_or('none'), store.robot.goal.x.read_or(9)]")).toEqual(["none", 9]);
    expect(await python.run("store.robot.read()['joints'].shape")).toEqual([7]);
  });

  test("a read passes over new members, and names what it cannot take", async () => {
    await server.call("JSON.SET", "arm:a", ".", '{"angle":1,"added":true}');
    await server.call("JSON.SET", "arm:b", ".", '{"angle":"wide"}');
    await store.cargo.write({ frames: [{ id: 1, image: NDArray.zeros("uint8", [1]) }] });
    expect(await python.run("store.arm(id='a').read()")).toEqual({ angle: 1 });
    await expect(python.run("store.arm(id='b').read()")).rejects.toThrow("arm:b.angle: expected number, got 'wide'");
    await expect(python.run("store.cargo.read()")).rejects.toThrow("cargo.frames[0].image: Python REEM cannot read");
  });

  test("a read skips a ship that REEM cannot read, unless the contract names it", async () => {
    const array = NDArray.from([1], "float32");
    const sensors = { a: { ok: true, scan: array, labels: array } };
    await new KeyValueStore(redis).set("robot", { ...robot, sensors, labels: array, more: [array], "x.y": array });
    for (const key of ["robot.labels", "robot.sensors.a.labels"]) await server.call("HSET", key, "dtype", "<U2");
    const wanted = { a: { ok: true, scan: [1] } };
    expect(await python.run("store.robot.read()")).toEqual({
      ...robot,
      joints: [0, 1, 2, 3, 4, 5, 6],
      sensors: wanted,
    });
    expect(await python.run("store.robot.sensors.read()")).toEqual(wanted);
    await server.call("HSET", "robot.joints", "dtype", "<U2");
    await expect(python.run("store.robot.read()")).rejects.toThrow("robot: it holds an array whose dtype");
  });

  test.each([
    ["store.robot.joints.write(np.zeros(7, 'float32'))", "robot.joints: expected float64[7], got float32[7]"],
    ["store.robot.joints.write(np.zeros(6))", "robot.joints: expected float64[7], got float64[6]"],
    ["store.robot.joints.write([0.0] * 7)", "robot.joints: expected float64[7], got list of 7"],
    ["store.array.write(np.array(['a']))", "array: expected ndarray[...], got str32[1]"],
    [
      "publisher.raw_image.publish({'id': 1, 'image': np.zeros((2, 2), 'uint8')})",
      "expected uint8[?, ?, 3], got uint8[2, 2]",
    ],
    ["store.robot.pose.write({'x': 1, 'y': 2})", "robot.pose.theta: it is required"],
    ["store.arm(id=1).write({'angle': 1, 'angel': 2})", "arm:1: the contract has no member 'angel'"],
    ["store.ratio.write(float('nan'))", "ratio: expected number, got nan"],
    ["store.title.write('\\ud83d')", "title: expected string"],
    ["store.robot.sensors.at('größe')", "cannot put 'größe' in a path"],
    ["store.robot.sensors.at(5)", "robot.sensors: expected a str for the name of an entry, got 5"],
    ["store.anything.write({'%%%%ROOT%%%%': 1})", "is reserved"],
    ["store.counter.write(True)", "counter: expected integer, got True"],
    ["store.guarded.level.write(11)", "guarded.level: expected integer (>= 0, <= 10), got 11"],
    ["store.settings.mode.write('walk')", 'settings.mode: expected "idle" | "run"'],
    ["store.values.write({'when': datetime(2024, 1, 1)})", "values.when: the datetime has no time zone"],
    ["store.values.write({'byNumber': {'x': 'y'}})", "a key of values.byNumber: expected integer"],
    ["store.cargo.write({'frames': [{'id': 1, 'image': np.zeros(1, 'uint8')}]})", "cannot write a ship at such a path"],
    ["store.robot.joints.write(np.zeros(7))", "KeyError: 'robot is not there; write it first'"],
    ["store.robot.sensors.at('10.0.0.1')", "cannot put '10.0.0.1' in a path"],
    ["store.arm(id='main')", "cannot be a name of arm"],
    ["store.arm(id='a.b')", "cannot be a name of arm"],
    ["store.robot.name = 'r2'", "cannot assign to name"],
  ])("%s is refused, and sends nothing", async (code, message) => {
    await expect(python.run(code)).rejects.toThrow(message);
    expect(await server.call("DBSIZE")).toBe(0);
  });

  test("each side hears the other's channel", async () => {
    const heard = [];
    await using _ = await new Subscriber(redis).rawImage.listen((data, path) =>
      heard.push([path, data.id, data.image.shape]),
    );
    await python.run("publisher.raw_image.publish({'id': 1, 'image': np.zeros((4, 2, 3), 'uint8')})");
    await until(() => heard.length === 1, "the frame");
    await python.run("publisher.raw_image.id.publish(2)");
    await until(() => heard.length === 2, "the id");
    expect(heard).toEqual([
      ["raw_image", 1, [4, 2, 3]],
      ["raw_image.id", 2, [4, 2, 3]],
    ]);

    await python.run(`
      heard = []
      frames = subscriber.raw_image.listen(lambda data, path: heard.append([path, data["id"], data["image"].shape]))
      cams = subscriber.cam(id=1).listen(lambda data, path: heard.append([path, data]))
    `);
    const publisher = new Publisher(redis);
    await publisher.rawImage.id.publish(3);
    await until(() => python.run("len(heard) == 1"), "Python to hear the frame");
    await publisher.cam({ id: 12 }).publish(12);
    await publisher.cam({ id: 1 }).publish(1);
    await until(() => python.run("len(heard) >= 2"), "Python to hear the camera");
    expect(await python.run("frames.close(); cams.close(); heard")).toEqual([
      ["raw_image.id", 3, [4, 2, 3]],
      ["cam:1", 1],
    ]);
  });

  describe("awkward names and text", () => {
    test("descriptions stay text", async () => {
      const docs = await python.run("[hostile.Store.lambda_.__doc__, hostile.Plain.__doc__]");
      expect(docs).toEqual([TEXT, TEXT]);
    });

    test("every member keeps its own name in the data", async () => {
      await python.run(`
        odd = hostile.Store()
        odd.lambda_.write({${JSON.stringify(TEXT)}: 1, "": 2, "any": "it's"})
        top = odd.lambda_
        for i, node in enumerate([top.class__, top.class_, top.my_field_, top.my_field, top.member_3d, top.dunder, top.read_]):
            node.write(i)
        odd.keys(from_="a", self_="b").write({"x": {"y": 1}})
      `);
      const members = { class: 0, class_: 1, "my-field": 2, my_field: 3, "3d": 4, __dunder__: 5, read: 6 };
      expect(JSON.parse(await server.call("JSON.GET", "lambda"))).toEqual({
        ...members,
        [TEXT]: 1,
        "": 2,
        any: "it's",
      });
      expect(await python.run("odd.keys(from_='a', self_='b').at('x').at('y').read()")).toBe(1);
      expect(await server.call("EXISTS", 'k"|`:a:b')).toBe(1);
    });
  });
});
