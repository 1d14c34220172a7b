import { CallbackSubscriber, type Connection, connect, KeyValueStore, SilentSubscriber } from "reem-ts";
import { afterAll, beforeAll, beforeEach, expect, test } from "vitest";
import { workspace } from "../../cli/reem.js";
import { Subscriber } from "../../support/contract/generated/index.js";
import { type PythonPeer, startPython, startRedis, type TestServer } from "../../support/servers/index.js";
import { describeWith } from "../../support/servers/suites.js";
import { arrayOf } from "./plant.js";

describeWith(["json", "python"], "Python REEM's other idioms", () => {
  let server: TestServer;
  let python: PythonPeer;
  let redis: Connection;
  let kv: KeyValueStore;
  beforeAll(async () => {
    server = await startRedis("json");
    [python, redis] = await Promise.all([startPython(server), connect(server.url)]);
    kv = new KeyValueStore(redis);
  });
  beforeEach(async () => {
    await server.call("FLUSHALL");
    await python.run('kv, space, one = KeyValueStore("localhost"), PublishSpace("localhost"), np.ones(1, "uint8")');
  });
  afterAll(async () => {
    await Promise.all([python?.stop(), redis?.close()]);
    await server?.stop();
  });

  test.each([
    '{"q[0]": @, "n": 1}',
    '{"a[1][2]": @, "a": [[], []]}',
    '{"q[0]": {"x": @, "y[1]": @}, "q": [5]}',
    '{"a[\\"x\\"]": {"b": @}, "a": {}}',
    '{"a": {"": @}}',
  ])("each side reads the other's %s", async (text) => {
    const ours = JSON.parse(text.replaceAll("@", '"@"'), (_, value) => (value === "@" ? arrayOf(1) : value));
    await python.run(`kv["theirs"] = ${text.replaceAll("@", "one")}`);
    await kv.set("ours", ours);
    expect(await kv.get("theirs")).toEqual(ours);
    expect(await python.run('kv["ours"].read()')).toEqual(JSON.parse(text.replaceAll("@", "[1]")));
  });

  test("its publishes of a root array, and of a member with brackets, are heard", async () => {
    await python.run('space["cam"] = {"n": 1}');
    const paths = [];
    await using depth = await new SilentSubscriber("depth", redis).listen();
    await using cam = await new CallbackSubscriber("cam", redis, (_, path) => paths.push(path)).listen();
    const parts = new Subscriber(redis).status.parts;
    await python.run('space["status"] = {"number": 1, "parts": {"q[0]": {"ok": True}}}');
    await using part = await parts.at("q[0]").listen();
    await python.run(`
      space["depth"].write(one)
      space["cam"]["q[0]"] = one
      space["status"]["parts"]["q[0]"]["data"] = one
    `);
    await expect.poll(() => depth.value()).toEqual(arrayOf(1));
    await expect.poll(() => cam.value()).toEqual({ n: 1, "q[0]": arrayOf(1) });
    await expect.poll(() => part.value()).toEqual({ ok: true, data: arrayOf(1) });
    expect(paths.at(-1)).toBe('cam["q[0]"]');
  });

  test("the commands show its root array, and say what they leave out", { timeout: 180_000 }, async () => {
    await python.run('kv["depth"].write(one); kv["arm[0]"] = {"img": one}');
    const { reem } = workspace(server.url);
    const why = 'its name holds "[", which the stored format reserves';
    const { stdout } = await reem("ls");
    expect(stdout).toMatch(/^depth +ship +uint8\[1\].*\narm\[0\] +unreadable +left out: its name holds "\[".*\n$/);
    expect(JSON.parse((await reem("get", "depth", "--json")).stdout)).toMatchObject({ $array: [1] });
    const inferred = JSON.parse((await reem("infer", "--listen", "0", "--out", "live.ts", "--json")).stdout);
    expect(inferred).toMatchObject({ entries: [{ name: "depth" }], leftOut: [{ name: "arm[0]", reason: why }] });
    expect(await reem("verify")).toEqual({
      code: 0,
      stdout: "checked 1 name: all valid\n",
      stderr: expect.stringContaining(`note: left out "arm[0]": ${why}\n`),
    });
  });
});
