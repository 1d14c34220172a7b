import { connect, KeyValueStore, NDArray } from "reem-ts";
import { afterAll, beforeAll, expect, test } from "vitest";
import { NamePattern } from "../../cli/data/names.js";
import { verify } from "../../cli/verify/verify.js";
import { aRobot } from "../runtime/conformance/backends.js";
import { Note, noteShip } from "../support/contract/ships.js";
import { startRedis, type TestServer } from "../support/servers/index.js";
import { describeWith } from "../support/servers/suites.js";
import { sessions } from "./sessions.js";

const ALL = new NamePattern();

describeWith(["json"], "verify", () => {
  let server: TestServer;
  beforeAll(async () => {
    server = await startRedis("json");
  });
  afterAll(() => server.stop());

  test.each([
    [
      "robot",
      {
        name: 5,
        pose: { x: "a", y: 1 },
        joints: NDArray.zeros("float32", [6]),
        log: ["a", 1, null],
        sensors: { "a.b": { ok: 1 } },
      },
      [
        ".name",
        ".pose.x",
        ".pose.theta",
        ".joints",
        ".log[1]",
        ".log[2]",
        '.sensors["a.b"].ok',
        '.sensors["a.b"].scan',
      ],
    ],
    [
      "guarded",
      {
        level: 11,
        code: "long",
        queue: [1, "a", 3, 4],
        range: { low: 2, high: 1 },
        shape: { kind: "box", width: "w", label: 1 },
      },
      [".level", ".code", ".queue", ".queue[1]", ".range", ".shape.width", ".shape.label"],
    ],
    [
      "guarded",
      { level: 1, code: "", queue: [1], range: { low: 0, high: 1 }, shape: { kind: "cone" } },
      [".shape.kind"],
    ],
    [
      "values",
      {
        set: ["a", 1, "b"],
        map: [["never", [0.5]]],
        point: ["x", "y"],
        target: { x: 1 },
        strict: { a: 1, b: 2, c: 3 },
        byNumber: { x: "", y: "" },
        row: [],
      },
      [
        ".set[0]",
        ".set[2]",
        ".map[0][0]",
        ".map[0][1][0]",
        ".row[0]",
        ".point[0]",
        ".point[1]",
        ".target.y",
        ".target.theta",
        ".byNumber.x",
        ".byNumber.y",
        ".strict.b",
        ".strict.c",
      ],
    ],
    [
      "tree",
      { label: 1, children: [{ label: "a", children: [{}] }] },
      [".label", ".children[0].children[0].label", ".children[0].children[0].children"],
    ],
    ["arm:left", [], [""]],
    ["settings", { name: "s", mode: "caught", unknown: 1 }, []],
  ])("lists each bad path of %s, once", async (name, value, paths) => {
    const { kv, typed } = await sessions(server);
    await kv.at(name).write(value);
    expect((await verify(typed, ALL)).problems.map(({ path }) => path)).toEqual(paths.map((path) => name + path));
  });

  test("reports damaged keys, missing hashes and unknown ships, and goes on", async () => {
    const { prefix, typed } = await sessions(server);
    await using redis = await connect(server.url, { prefix, ships: [noteShip] });
    const note = new Note("n");
    await new KeyValueStore(redis).setMany({
      robot: { ...aRobot(), extra: note },
      anything: [note],
      array: note,
      counter: 1,
    });
    await server.call("DEL", `${prefix}robot.joints`);
    await server.call("RPUSH", `${prefix}flag`, "x");
    await server.call("SET", `${prefix}title`, "not JSON");

    const { problems, unreadable, checked } = await verify(typed, ALL);
    expect(problems.map(({ path, message }) => [path, message])).toEqual([
      ["anything[0]", expect.stringContaining("no ship has that label")],
      ["array", 'expected array[...], got ship "note"'],
      ["flag", expect.stringContaining("holds a Redis list")],
      ["robot.joints", expect.stringContaining("its hash is missing")],
      ["title", expect.stringContaining("not JSON")],
    ]);
    expect(unreadable).toMatchObject([{ path: "robot.extra", code: "SERIALIZATION" }]);
    expect(checked).toBe(6);
  });

  test("tells of names that no entry owns and of entries with no data, within the pattern", async () => {
    const { kv, typed } = await sessions(server);
    await kv.setMany({ ratio: 1, rubbish: 1, counter: "bad" });
    expect(await verify(typed, new NamePattern("r*"))).toEqual({
      checked: 1,
      problems: [],
      unreadable: [],
      outside: [],
      unowned: ["rubbish"],
      absent: ["raw_image", "robot"],
    });
  });

  test("lists members outside the contract apart from faults, in lists and unions too", async () => {
    const { kv, typed } = await sessions(server);
    await kv.setMany({
      tree: { label: "a", children: [{ label: "b", children: [], extra: NDArray.zeros("int8", [1]) }] },
      values: { either: { a: 1, c: 3 }, loose: { a: 1, kept: 2 }, strict: { a: 1, refused: 2 }, extra: { kept: 1 } },
    });
    expect(await verify(typed, ALL)).toMatchObject({
      problems: [{ path: "values.strict.refused" }],
      outside: ["tree.children[0].extra", "values.either.c"],
    });
    await kv.set("values", { either: { a: 1, b: 2 } });
    expect((await verify(typed, new NamePattern("values"))).outside).toEqual([]);
    // A read takes the option that shows the most, so only `c` is dropped.
    await kv.set("values", { either: { a: 1, b: 2, c: 3 } });
    expect((await verify(typed, new NamePattern("values"))).outside).toEqual(["values.either.c"]);
  });

  test("goes through many keys by SCAN, showing progress", async () => {
    const { kv, typed } = await sessions(server);
    await Promise.all(
      Array.from({ length: 2500 }, (_, i) => kv.at(`arm:${i}`).write({ angle: i === 1234 ? "bad" : i })),
    );
    await server.call("CONFIG", "RESETSTAT");
    const progress: string[] = [];
    const { checked, problems } = await verify(typed, ALL, (message) => progress.push(message));
    expect([checked, problems.map(({ path }) => path)]).toEqual([2500, ["arm:1234.angle"]]);
    expect(progress).toEqual(
      expect.arrayContaining(["scanning: 2500 found so far", "reading: 32 of 2500", "reading: 2500 of 2500"]),
    );
    const commands = await server.admin.info("commandstats");
    expect([commands.includes("cmdstat_scan:"), commands.includes("cmdstat_keys:")]).toEqual([true, false]);
  });
});
