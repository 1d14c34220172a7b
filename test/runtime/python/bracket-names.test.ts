import fc from "fast-check";
import { CallbackSubscriber, NDArray, PublishSpace, SilentSubscriber } from "reem-ts";
import { expect, test } from "vitest";
import { until } from "../../support/servers/index.js";
import { onBackends, SERVERS } from "../conformance/backends.js";
import { arrayOf, plantKey } from "./plant.js";

const [one, two, three] = [arrayOf(1), arrayOf(2), arrayOf(3)];
const isObject = (value) => Object.getPrototypeOf(value ?? 0) === Object.prototype;
const entriesOf = (value) =>
  Array.isArray(value) ? [...value.entries()] : isObject(value) ? Object.entries(value) : [];
const partsOf = (value, path = []) => [
  [path, value],
  ...entriesOf(value).flatMap(([step, part]) => partsOf(part, [...path, step])),
];
const nodeAt = (kv, path) => path.reduce((node, step) => node.at(step), kv.at("k"));

/** Every path reads as that part of `whole`, and there is one Redis key for each array. */
async function expectStored({ kv, keys }, whole) {
  const parts = partsOf(whole);
  expect(await Promise.all(parts.map(([path]) => nodeAt(kv, path).read()))).toEqual(parts.map(([, part]) => part));
  for (const [path, part] of parts.filter(([, part]) => isObject(part))) {
    expect((await nodeAt(kv, path).keys()).toSorted()).toEqual(Object.keys(part).sort());
  }
  const ships = (await keys()).filter((key) => /^k[.[]|stage/.test(key));
  expect(ships).toHaveLength(parts.filter(([, part]) => part instanceof NDArray).length);
}

onBackends(SERVERS, "arrays under names with brackets", ({ kind, open }) => {
  test.each([
    [{ n: 1 }, { ".q[0]": 1 }, { n: 1, "q[0]": one }],
    [{ a: [[], []] }, { ".a[1][2]": 1 }, { a: [[], []], "a[1][2]": one }],
    [{ "q[0]": {}, q: [5] }, { ".q[0].x": 1 }, { "q[0]": { x: one }, q: [5] }],
    [{ q: [null] }, { ".q[0]": 1, ".q[1]": 2, ".q[00]": 3 }, { q: [one], "q[1]": two, "q[00]": three }],
    [{}, { ".q": 1, ".q[0]": 2, ".q[0]x": 3 }, { q: one, "q[0]": two, "q[0]x": three }],
    [
      { a: {}, 'b["': {} },
      { '.a["x"]': 1, '.b[".c': 2 },
      { a: {}, 'a["x"]': one, 'b["': { c: two } },
    ],
    [
      { a: {}, "": {} },
      { ".a.": 1, "..x": 2 },
      { a: { "": one }, "": { x: two } },
    ],
    [{ q: [null] }, { ".q[0]": 1, '["q[0]"]': 2 }, { q: [one], "q[0]": two }],
    [{ "q[0]": {} }, { '["q[0]"].x': 1, '["q[1]"]': 2 }, { "q[0]": { x: one }, "q[1]": two }],
  ])("%j with %j opens, and each part can be replaced and deleted", async (document, ships, whole) => {
    for (const name of Object.keys(whole)) {
      const sandbox = await open();
      await plantKey(sandbox, "k", document, ships);
      await expectStored(sandbox, whole);
      const node = sandbox.kv.at("k").at(name);
      await node.update((value) => value);
      await expectStored(sandbox, whole);
      await node.write([three, { x: three }]);
      await expectStored(sandbox, { ...whole, [name]: [three, { x: three }] });
      await node.delete();
      await expectStored(sandbox, Object.fromEntries(Object.entries(whole).filter(([other]) => other !== name)));
    }
  });

  test("Python's spelling is written only where Python can read, and only while it means the member", async () => {
    const sandbox = await open();
    await sandbox.kv.set("k", { "q[0]": one, q: [] });
    expect(await sandbox.keys()).toEqual(["k", "k&&&&metadata", kind === "json" ? "k.q[0]" : 'k["q[0]"]']);
    await sandbox.kv.at("k").at("q").append(two);
    expect(await sandbox.keys()).toEqual(["k", "k&&&&metadata", "k.q[0]", 'k["q[0]"]']);
    await expectStored(sandbox, { "q[0]": one, q: [two] });
  });

  test("an update of a list leaves the members that only look like its elements", async () => {
    const sandbox = await open();
    await plantKey(sandbox, "k", { q: [null], "q[0]": {} }, { ".q[0]": 1, ".q[1]": 2, ".q[0].x": 3 });
    await sandbox.kv
      .at("k")
      .at("q")
      .update(([first]) => [{}, first]);
    await expectStored(sandbox, { q: [{}, one], "q[1]": two, "q[0]": { x: three } });
  });

  test("of two spellings of one member, the quoted one holds, and a write leaves one", async () => {
    const sandbox = await open();
    await plantKey(sandbox, "k", {}, { '["q[0]"]': 1, ".q[0]": 2 });
    expect(await sandbox.kv.getMany(["k", 'k["q[0]"]'])).toEqual([{ "q[0]": one }, one]);
    await sandbox.kv.set('k["q[0]"]', three);
    await expectStored(sandbox, { "q[0]": three });
  });

  test("a large one reads the same each time, and reaches mirrors", async () => {
    const { kv, redis, publisher, subscriber } = await open();
    const large = NDArray.zeros("uint8", [300_000]);
    await using mirror = await new SilentSubscriber("k", redis).listen();
    await new PublishSpace(redis).at("k").publish({ "q[0]": large, "q[1]": one });
    for (let i = 0; i < 2; i++) {
      expect((await kv.get('k["q[0]"]')).shape).toEqual([300_000]);
      expect((await kv.get("k"))["q[0]"].shape).toEqual([300_000]);
    }
    await until(() => mirror.value()?.["q[0]"], "the mirror");
    expect(mirror.value()["q[1]"]).toEqual(one);
    await using status = await subscriber.status.listen();
    await publisher.status.publish({ number: 1, parts: { "q[0]": { ok: true, data: one } } });
    await publisher.status.parts.at("q[0]").data.publish(two);
    await expect.poll(() => status.value()?.parts).toEqual({ "q[0]": { ok: true, data: two } });
  });

  test("history holds each state, whichever spelling its ships had then", async () => {
    const { redis, publisher } = await open();
    await publisher.command.publish({ speed: 0 });
    const command = new PublishSpace(redis).at("command");
    await command.publish({ "q[0]": one });
    await command.at("n").publish(1);
    await command.at("q").publish([two]);
    const states = [];
    await using _ = await new CallbackSubscriber("command", redis, (data) => states.push(data)).listen({
      replay: true,
    });
    await expect
      .poll(() => states)
      .toEqual([{ speed: 0 }, { "q[0]": one }, { "q[0]": one, n: 1 }, { "q[0]": one, n: 1, q: [two] }]);
  });

  test("any edits among names that look like each other lose nothing", { timeout: 600_000 }, async () => {
    const name = fc.constantFrom("q", "q", "q[0]", "q[1]", "q[0][0]", "x", "", 'q["', 'q["q[0]"]', "q.x");
    const { value } = fc.letrec((tie) => ({
      value: fc.oneof(
        { maxDepth: 3, depthSize: "xlarge" },
        fc.nat(255).map(arrayOf),
        fc.constant(5),
        fc.array(tie("value"), { maxLength: 2 }),
        fc.dictionary(name, tie("value"), { maxKeys: 3, noNullPrototype: true }),
      ),
    }));
    const edit = fc.record({ at: fc.nat(), how: fc.nat(3), name, value });
    const start = fc.dictionary(name, value, { minKeys: 2, maxKeys: 5, noNullPrototype: true });
    const sandbox = await open();
    const copy = (part) =>
      Array.isArray(part)
        ? part.map(copy)
        : isObject(part)
          ? Object.fromEntries(entriesOf(part).map(([n, p]) => [n, copy(p)]))
          : part;

    const property = fc.asyncProperty(start, fc.array(edit, { minLength: 6, maxLength: 10 }), async (first, edits) => {
      const whole = copy(first);
      await sandbox.kv.set("k", whole);
      for (const { at, how, name, value } of edits) {
        const containers = partsOf(whole).filter(([, part]) => isObject(part) || Array.isArray(part));
        const [path, part] = containers[at % containers.length];
        const node = nodeAt(sandbox.kv, path);
        if (how === 3) {
          await node.update((stored) => (Array.isArray(stored) ? stored.toReversed() : { ...stored, [name]: value }));
          if (Array.isArray(part)) part.reverse();
          else part[name] = copy(value);
        } else if (how === 2) {
          await node.at(Array.isArray(part) ? 0 : name).delete();
          if (Array.isArray(part)) part.shift();
          else delete part[name];
        } else if (Array.isArray(part) && (how === 1 || part.length === 0)) {
          await node.insert(0, value);
          part.unshift(copy(value));
        } else {
          const step = Array.isArray(part) ? 0 : name;
          await node.at(step).write(value);
          part[step] = copy(value);
        }
        await expectStored(sandbox, whole);
      }
    });
    await fc.assert(property, { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 40) });
  });
});
