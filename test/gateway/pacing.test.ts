import { NDArray, PublishSpace } from "reem-ts";
import { delivered } from "reem-ts/testing";
import { describe, expect, test } from "vitest";
import { owned, timesCalled } from "../runtime/backends/redis/faults/rig.js";
import { Track } from "../support/contract/ships.js";
import { aFrame, isWhole } from "../support/frames.js";
import { range, recorder } from "../support/recorder.js";
import { startRedis, until } from "../support/servers/index.js";
import { describeWith } from "../support/servers/suites.js";
import { at, gatewayOn, RawClient } from "./rig.js";

/** Longer than a page lets an update wait. */
async function outlastPatience(): Promise<void> {
  const started = performance.now();
  await until(() => performance.now() - started > 250, "the updates to age");
}

describeWith(["json"], "after an update of Python's, which makes the gateway fetch all of a channel", () => {
  test("a page is sent only that member, unless something beside it has changed too", async () => {
    const server = await owned(startRedis("json"));
    const { gateway, near, page } = await gatewayOn(server.url);
    await near.publisher.status.publish({
      number: 1,
      parts: { map: { ok: true, data: NDArray.zeros("uint8", [100_000]) } },
    });
    const raw = await RawClient.join(gateway.url);
    await raw.subscribe("listen", { target: at("status") });
    const mirror = await (await page()).subscriber.status.listen();
    const asPython = async (number: number) => {
      await server.call("JSON.SET", "status", "$.number", String(number));
      await server.call("PUBLISH", "__pubspace@0__:status.number", "Publish");
      await until(
        () => mirror.value()?.number === number && raw.messages.filter(({ states }) => states).length === number - 1,
        "the update",
      );
    };
    await asPython(2);
    expect([raw.binaries.length, mirror.value()?.parts?.map?.data?.shape]).toEqual([1, [100_000]]);
    await server.call("JSON.SET", "status", "$.parts.map.ok", "false");
    await asPython(3);
    expect([raw.binaries.length, mirror.value()?.parts?.map?.ok]).toEqual([2, false]);
  });
});

describe("a slow page", () => {
  test("is sent two frames ahead and no more, then the newest, while its other channels miss nothing", async () => {
    const { gateway, near } = await gatewayOn();
    const raw = await RawClient.join(gateway.url);
    const [camera, level] = [
      await raw.subscribe("listen", { target: at("raw_image") }),
      await raw.subscribe("listen", { target: at("level") }),
    ];
    const states = (id: number) => raw.newsOf(id).flatMap(({ states = [] }) => states);
    for (const n of range(1, 20)) {
      await near.publisher.rawImage.publish(aFrame(n));
      await near.publisher.level.publish(n);
      await until(() => states(level).length === n, "the small update");
      raw.send({ ack: level });
    }
    expect([states(camera).map(({ value }) => value.json.id), raw.binaries.length]).toEqual([[1, 2], 2]);
    raw.send({ ack: camera });
    await until(() => states(camera).length === 3, "the next frame");
    expect(states(camera)[2]).toMatchObject({ value: { json: { id: 20 } }, missed: 17 });
  });

  test.each([
    ["frames", "rawImage", (n: number) => aFrame(n), 30],
    ["small updates", "level", (n: number) => n, 3000],
  ])("skips to the newest of its %s, and is told how many it missed", async (_, name, nth, count) => {
    const { page, near } = await gatewayOn();
    const { seen, callback, reach, hold, accountedFor } = recorder();
    const release = hold();
    const mirror = await (await page()).subscriber[name].listen(callback);
    await near.publisher[name].publish(nth(1));
    await reach(1);
    for (const n of range(2, count)) await near.publisher[name].publish(nth(n));
    await outlastPatience();
    release();
    await reach(count);
    expect([seen.at(-1).data, accountedFor(), mirror.missed]).toEqual([nth(count), count, count - seen.length]);
    expect(seen.length).toBeLessThanOrEqual(3);
  });

  test("misses nothing of a channel that only waits while another's callback blocks the thread", async () => {
    const { page, near } = await gatewayOn();
    const { subscriber } = await page();
    const { seen, callback, reach } = recorder<number>();
    await subscriber.status.listen(() => void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 250));
    await subscriber.level.listen(callback);
    await Promise.all([
      near.publisher.status.publish({ number: 1 }),
      ...range(1, 50).map((n) => near.publisher.level.publish(n)),
    ]);
    await reach(50);
    expect(seen).toHaveLength(50);
  });

  test("skips nothing of a history, and is told how many have left that", async () => {
    const { page, near } = await gatewayOn();
    const { seen, callback, reach, hold } = recorder<{ speed: number }>();
    const release = hold();
    await (await page()).subscriber.command.listen(callback);
    for (const speed of range(1, 40)) {
      await near.publisher.command.publish({ speed, image: aFrame(speed).image });
      if (speed === 1) await reach(1);
    }
    await outlastPatience();
    release();
    await reach(40);
    expect(seen.map(({ data, missed }) => [data.speed, missed])).toEqual([
      [1, 0],
      [2, 0],
      [21, 18],
      ...range(22, 40).map((n) => [n, 0]),
    ]);
  });
});

test("a publish to a path sends only that path, and an array arrives in a buffer of its own", async () => {
  const { gateway, near, page } = await gatewayOn();
  await near.publisher.rawImage.publish(aFrame(1));
  const raw = await RawClient.join(gateway.url);
  const id = await raw.subscribe("listen", { target: at("raw_image") });
  const far = await page();
  const mirror = await far.subscriber.rawImage.listen();
  const { image } = mirror.value();
  await new PublishSpace(near.redis).at("raw_image").at("id").publish(257);
  await delivered(far.redis);
  await until(() => raw.newsOf(id).some(({ states }) => states), "the update");
  expect([raw.binaries.length, raw.newsOf(id).at(-1).states[0].value]).toEqual([1, { json: 257 }]);
  expect([mirror.value().image === image, isWhole(mirror.value())]).toEqual([true, true]);
  expect([image.data.byteOffset, image.data.buffer.byteLength]).toEqual([0, image.data.length]);
});

describeWith(["json"], "on Redis", () => {
  test("50 pages of one channel cost the calls that one does", async () => {
    const server = await owned(startRedis("json"));
    const { near, page } = await gatewayOn(server.url);
    const mirrors = [];
    const costWith = async (pages: number) => {
      while (mirrors.length < pages) mirrors.push(await (await page()).subscriber.rawImage.listen());
      const cost = async () => (await timesCalled(server, "fcall_ro")) + (await timesCalled(server, "subscribe"));
      const before = await cost();
      for (const id of range(pages * 10, pages * 10 + 4)) {
        await near.publisher.rawImage.publish(aFrame(id));
        await until(() => mirrors.every((mirror) => mirror.value()?.id === id), "every page to have the frame");
      }
      return (await cost()) - before;
    };
    expect([await costWith(1), await costWith(50)]).toEqual([5, 5]);
    expect(await server.call("PUBSUB", "NUMSUB", ...(await server.call("PUBSUB", "CHANNELS", "*raw_image")))).toContain(
      1,
    );
  });

  test("a page reads a ship that has commands of its own, and an update keeps another writer's spelling", async () => {
    const server = await owned(startRedis("json"));
    const { near, page } = await gatewayOn(server.url);
    const { store } = await page();
    await near.store.cargo.write({ track: new Track(["a", "é"]) });
    expect(await store.cargo.read()).toEqual({ track: new Track(["a", "é"]) });
    await server.call("JSON.SET", "settings", "$", '{"name":"a","gain":1.0,"mode":"fly","other":2.0}');
    await store.settings.update((settings) => ({ ...settings, name: "b" }));
    expect(await server.call("JSON.GET", "settings")).toBe('{"name":"b","gain":1.0,"mode":"fly","other":2.0}');
  });
});
