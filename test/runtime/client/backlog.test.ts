import { connect } from "reem-ts";
import { Publisher, Subscriber } from "reem-ts/codegen/v1";
import { channel } from "reem-ts/schema";
import { delivered } from "reem-ts/testing";
import { expect, onTestFinished, test, vi } from "vitest";
import { z } from "zod";
import { range } from "../../support/recorder.js";

// The clock is the test's own: checking an update takes `WORK_MS` of it, and nothing else takes any.

const WORK_MS = 5;
let spaces = 0;

async function costlyChannels() {
  const redis = await connect(`memory://backlog-${++spaces}`, { onError: () => {} });
  let [now, turn, isOver] = [0, 0, false];
  const clock = vi.spyOn(performance, "now").mockImplementation(() => now);
  const tick = () => void (isOver || setImmediate(tick, turn++));
  tick();
  onTestFinished(() => {
    isOver = true;
    clock.mockRestore();
    return redis.close();
  });
  /** The turn of the event loop in which each update was checked. */
  const turns: number[] = [];
  const costly = z.int().refine((n) => {
    now += WORK_MS;
    return turns.push(turn) && n > 0;
  });
  const contractOf = (schema) => ({ one: channel(schema), family: channel(schema, { name: "family:{id}" }) });
  return {
    redis,
    turns,
    publisher: Reflect.construct(Publisher, [redis, contractOf(z.int())]),
    subscriber: Reflect.construct(Subscriber, [redis, contractOf(costly)]),
  };
}

const WAYS = {
  listen: (node, see) => node.listen(see),
  "listen, with an async callback": (node, see) => node.listen(async (n) => see(n)),
  async updates(node, see) {
    const updates = node.updates();
    await updates.ready;
    void (async () => {
      for await (const { data } of updates) see(data);
    })();
  },
};

const CASES = Object.keys(WAYS).flatMap((way) => ["one", "family"].map((name) => [name, way]));

test.each(CASES)("a backlog of %s, by %s, lets the event loop turn, also past rejected updates", async (name, way) => {
  const { publisher, subscriber, turns } = await costlyChannels();
  const seen: number[] = [];
  await WAYS[way](name === "one" ? subscriber.one : subscriber.family.all, (n) => void seen.push(n));
  const node = name === "one" ? publisher.one : publisher.family({ id: 1 });
  await node.publish(1);
  await expect.poll(() => seen).toEqual([1]);
  turns.length = 0;
  await Promise.all([...range(-10, -1), ...range(2, 11)].map((n) => node.publish(n)));
  await expect.poll(() => seen).toEqual(range(1, 11));
  expect(new Set(turns).size).toBe(20);
});

test.each(["one", "family"])("%s keeps up with a publisher that never lets the event loop turn", async (name) => {
  const { redis, publisher, subscriber, turns } = await costlyChannels();
  const seen: number[] = [];
  await (name === "one" ? subscriber.one : subscriber.family.all).listen((n) => void seen.push(n));
  const node = name === "one" ? publisher.one : publisher.family({ id: 1 });
  await node.publish(1);
  await delivered(redis);
  turns.length = 0;
  for (const n of range(2, 50)) await node.publish(n);
  expect([seen.length >= 49, new Set(turns).size]).toEqual([true, 1]);
});
