import { NDArray } from "reem-ts";
import { Publisher, Subscriber } from "reem-ts/codegen/v1";
import { channel, ndarray } from "reem-ts/schema";
import { delivered } from "reem-ts/testing";
import { expect, test } from "vitest";
import { z } from "zod";
import { engineOf } from "../../../runtime/client/connection.js";
import { Dice } from "../../support/dice.js";
import { seeded } from "../../support/random.js";
import { range, recorder } from "../../support/recorder.js";
import { sharedServers } from "../../support/servers/shared.js";
import { ALL, type Backend, DIRECT, onBackends, SERVERS } from "./backends.js";

// A mirror fetches only the parts of an update that were too large to come with it.

const MEMBER_BYTES = 70_000;
const MAP_BYTES = 2_000_000;

const pixels = (n: number, length = MEMBER_BYTES) => new NDArray("uint8", [length], new Uint8Array(length).fill(n));
const shot = (id: number) => ({ id, image: pixels(id), text: "" });
const Shot = z.object({ id: z.int(), image: ndarray({ dtype: "uint8" }), text: z.string() });
const World = z.object({
  map: ndarray({ dtype: "uint8" }),
  n: z.int(),
  cams: z.record(z.string(), Shot),
  list: z.array(Shot),
});

async function worldOn(open: Backend["open"], options = {}, mapBytes = MAP_BYTES) {
  const sandbox = await open();
  const listening = await sandbox.connect();
  const contract = { world: channel(World, options) };
  const { world } = Reflect.construct(Publisher, [sandbox.redis, contract]);
  const { world: heard } = Reflect.construct(Subscriber, [listening, contract]);
  await world.publish({ map: pixels(9, mapBytes), n: 0, cams: { left: shot(0), right: shot(0) }, list: [shot(0)] });
  return { ...sandbox, world, heard, listening };
}

/** Has the connection's fetches wait for `act`, before they are sent and again before they are answered. */
function aroundFetches(connection, act: (moment: "before" | "after") => Promise<unknown>) {
  const { backend } = engineOf(connection);
  const counts = { load: 0, loadParts: 0, history: 0 };
  for (const method of Object.keys(counts)) {
    const original = backend[method].bind(backend);
    backend[method] = async (...args) => {
      counts[method]++;
      await act("before");
      const result = await original(...args);
      await act("after");
      return result;
    };
  }
  return counts;
}

function once(act: () => Promise<unknown>) {
  let isDone = false;
  return async () => {
    if (isDone) return;
    isDone = true;
    await act();
  };
}

const OPTIONS = [{}, { history: 3 }, { ttlMs: 3_600_000 }];

onBackends(ALL, "a large member beside a larger one", ({ open }) => {
  test.each(OPTIONS)("arrives, and the rest of the value stays the same objects, with %j", async (options) => {
    const { world, heard, listening, errors } = await worldOn(open, options);
    const { seen, callback, reach } = recorder();
    const first = (await heard.listen(callback)).value();
    const text = "é".repeat(MEMBER_BYTES);
    const publishes = [
      () => world.cams.at("left").publish(shot(1)),
      () => world.list.at(-1).image.publish(pixels(2)),
      () => world.cams.at("left").text.publish(text),
      () => world.cams.publish({ 'a"b': shot(3), "q[0]": shot(4), "c.d": shot(5) }),
    ];
    for (const [i, publish] of publishes.entries()) await publish().then(() => reach(i + 1));
    await delivered(listening);
    expect(seen.map(({ updatedPath, missed }) => [updatedPath, missed])).toEqual(
      ["world.cams.left", "world.list[0].image", "world.cams.left.text", "world.cams"].map((path) => [path, 0]),
    );
    expect(seen.map(({ data }) => data.map === first.map)).toEqual([true, true, true, true]);
    expect(seen[2].data.cams.right).toBe(first.cams.right);
    expect(seen[2].data.cams.left).toEqual({ ...shot(1), text });
    expect(seen[3].data).toEqual(await heard.read());
    expect(errors).toEqual([]);
  });
});

onBackends([...SERVERS, "gateway"], "what the server sends", ({ kind, open }) => {
  test.each(OPTIONS)("is what changed, with %j", async (options) => {
    const { world, heard } = await worldOn(open, options);
    const { nodes } = await sharedServers(kind === "gateway" ? "json" : kind);
    const sent = async () => {
      const stats = await Promise.all(nodes.map(({ admin }) => admin.info("stats")));
      return stats.reduce((sum, text) => sum + Number(/total_net_output_bytes:(\d+)/.exec(text)?.[1]), 0);
    };
    const { callback, reach } = recorder();
    await heard.listen(callback);
    const before = await sent();
    for (const n of range(1, 4))
      await world.cams
        .at("left")
        .publish(shot(n))
        .then(() => reach(n));
    expect((await sent()) - before).toBeLessThan(5 * MEMBER_BYTES);
  });
});

onBackends(DIRECT, "a fetch of parts", ({ open }) => {
  test("gives a slow consumer the newest of two cameras, and nothing else", async () => {
    const { world, heard, listening } = await worldOn(open);
    const { seen, callback, reach, hold } = recorder();
    const release = hold();
    await heard.listen(callback);
    const counts = aroundFetches(listening, async () => {});
    await world.n.publish(1).then(() => reach(1));
    for (const n of range(1, 6)) await world.cams.at(n % 2 ? "left" : "right").publish(shot(n));
    await world.cams.at("left").text.publish("small");
    release();
    await reach(8);
    expect(seen.at(-1).data.cams).toEqual({ left: { ...shot(5), text: "small" }, right: shot(6) });
    expect(counts.load).toBe(0);
  });

  test("loses no state to members that keep appearing meanwhile", async () => {
    const { world, heard, listening } = await worldOn(open);
    const { seen, callback, reach } = recorder();
    await heard.listen(callback);
    let count = 0;
    const add = async () => count < 12 && world.cams.at(`c${++count}`).publish(shot(count));
    const counts = aroundFetches(listening, add);
    await add();
    await reach(12);
    expect(seen.map(({ data, missed }) => [Object.keys(data.cams).length - 2, missed])).toEqual(
      range(1, 12).map((n) => [n, 0]),
    );
    expect(counts.load).toBe(0);
  });

  test("of none tells the server's time, whether or not the channel has a value", async () => {
    const { redis } = await worldOn(open);
    const { backend, settings } = engineOf(redis);
    const [none, world] = await Promise.all(
      ["none", "world"].map((name) => backend.loadParts(name, [], settings.registry)),
    );
    expect(none).toMatchObject({ parts: [], position: { seq: 0 }, nowMs: expect.any(Number) });
    expect(world).toMatchObject({ parts: [], position: { seq: 1 }, nowMs: expect.any(Number) });
  });

  test("gives way to a whole one if a plain write has removed the part", async () => {
    const { world, heard, listening, kv } = await worldOn(open);
    const mirror = await heard.listen();
    aroundFetches(
      listening,
      once(() => kv.at("world").at("cams").at("left").delete()),
    );
    await world.cams.at("left").publish(shot(1));
    await delivered(listening);
    expect(Object.keys(mirror.value().cams)).toEqual(["right"]);
  });

  test.each([1, 2, 3, 4, 5, 6].map((n) => n + Number(process.env.SEED ?? 0)))(
    "shows only states that there were, whatever is published or deleted during it (seed %i)",
    async (seed) => {
      const dice = new Dice(seeded(seed));
      const history = seed % 3 === 0 ? 1000 : 0;
      const { world, heard, listening, errors } = await worldOn(open, { history }, 10);
      const mayDelete = seed % 2 === 0 && !history;
      const brief = ({ id, image, text }) =>
        `${id} ${image.data[0]} ${image.data.at(-1)} ${text.slice(0, 4)} ${text.length}`;
      const briefOf = ({ n, cams, list }) =>
        JSON.stringify([
          n,
          Object.entries(cams)
            .map(([name, cam]) => [name, brief(cam)])
            .sort(),
          list.map(brief),
        ]);

      const value = { map: pixels(9, 10), n: 0, cams: { left: shot(0), right: shot(0) }, list: [shot(0)] };
      const states: string[] = [];
      const change = async (n: number) => {
        const name = dice.pick(["left", "right", "top", 'a"b']);
        const [cam, node] = [value.cams[name], world.cams.at(name)];
        const put = (parent, at, step: string | number, part: unknown) => {
          parent[step] = part;
          return (at[step] ?? at.at(step)).publish(part);
        };
        const roll = dice.below(12);
        if (roll === 0 && mayDelete) {
          Object.assign(value, { n, cams: { left: shot(n) } });
          await world.delete();
          await world.publish(value);
        } else if (roll === 1) await put(value, world, "cams", { right: shot(n), top: shot(n) });
        else if (roll === 2) await put(value.list, world.list, 0, shot(n));
        else if (roll <= 4) await put(value, world, "n", n);
        else if (roll <= 7 || !cam) await put(value.cams, world.cams, name, shot(n));
        else if (roll === 8) await put(cam, node, "id", n);
        else if (roll === 9) await put(cam, node, "image", pixels(n));
        else if (roll === 10) await put(cam, node, "text", `${n}`.padEnd(MEMBER_BYTES));
        else if (delete value.cams[name]) await node.delete();
        states.push(briefOf(value));
      };
      const STEPS = 120;
      let [made, last] = [0, Promise.resolve()];
      const changeSome = (count: number) => {
        for (let i = 0; i < count && made < STEPS; i++) last = last.then(change.bind(undefined, ++made));
        return last;
      };

      const { seen, callback } = recorder();
      const mirror = await heard.listen(callback);
      const counts = aroundFetches(listening, () => changeSome(dice.below(3)));
      while (made < STEPS) await changeSome(1 + dice.below(3)).then(() => delivered(listening));
      await last;
      await delivered(listening);

      // `missed` says which state each delivery must be.
      let count = 0;
      const expected = seen.map(({ missed }) => {
        count += missed + 1;
        return states[count - 1];
      });
      const shown = seen.map(({ data }) => briefOf(data));
      if (mayDelete) {
        // A deletion takes updates with it uncounted, so only their order is known. A state may come twice.
        let from = 0;
        for (const state of shown) {
          from = states.indexOf(state, from) + 1;
          expect(from, state).toBeGreaterThan(0);
        }
      } else {
        expect([shown, count]).toEqual([expected, STEPS]);
      }
      if (history) expect(mirror.missed).toBe(0);
      expect([briefOf(mirror.value()), errors]).toEqual([states.at(-1), []]);
      expect(counts.loadParts).toBeGreaterThan(0);
    },
  );
});

onBackends(["json"], "a fetch of parts", ({ open }) => {
  test("never joins our JSON to the pixels that Python published meanwhile", async () => {
    const { world, heard, listening, prefix } = await worldOn(open);
    const [{ admin }] = (await sharedServers("json")).nodes;
    const { seen, callback } = recorder();
    // Python's notice is slower than the answer to the fetch, and comes only when the mirror waits for it.
    const { backend } = engineOf(listening);
    const watch = backend.watch.bind(backend);
    backend.watch = async (name, watcher) => {
      const late = [];
      const hear = (notice) => (notice.kind === "foreign" ? late.push(notice) : watcher.hear(notice));
      const { flush, close } = await watch(name, { hear, interrupted() {}, restored() {} });
      return { close, flush: () => flush().then(() => late.splice(0).map((notice) => watcher.hear(notice))) };
    };
    await heard.listen(callback);
    const asPython = () =>
      admin
        .multi()
        .call("JSON.SET", `${prefix}world`, "$.cams.left.id", "2")
        .hset(`${prefix}world.cams.left.image`, "arr", Buffer.alloc(MEMBER_BYTES, 2))
        .publish(`__pubspace@0__:${prefix}world.cams.left`, "Publish")
        .exec();
    aroundFetches(listening, once(asPython));
    await world.cams.at("left").publish(shot(1));
    await expect.poll(() => seen.length).toBeGreaterThan(0);
    await delivered(listening);
    expect(seen.map(({ data: { cams }, missed }) => [cams.left.id, cams.left.image.data[0], missed])).toEqual([
      [2, 2, 1],
    ]);
  });
});
