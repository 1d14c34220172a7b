import { KeyValueStore, NotFoundError } from "reem-ts";
import { Publisher, Subscriber } from "reem-ts/codegen/v1";
import { channel } from "reem-ts/schema";
import { expect, test } from "vitest";
import { z } from "zod";
import { ALL, onBackends } from "./backends.js";

// memory:// and mirrors edit in place what an earlier edit has copied. Each test starts with such an edit.

onBackends(ALL, "data that was edited before", ({ open }) => {
  test("a refused setMany leaves it as it was", async () => {
    const { kv } = await open();
    await kv.set("k", { a: { x: 0 }, list: [0] });
    await kv.setMany({ "k.a.x": 1, "k.list[0]": 1 });
    await expect(kv.setMany({ "k.a.x": 2, "k.list[0]": 2, "k.none.x": 2 })).rejects.toThrow(NotFoundError);
    expect(await kv.get("k")).toEqual({ a: { x: 1 }, list: [1] });
  });

  test("a mirror's values show each edit, and share all that it left alone", async () => {
    const { redis } = await open();
    const contract = { c: channel(z.record(z.string(), z.object({ list: z.array(z.object({ x: z.int() })) }))) };
    const [publisher, subscriber] = [Publisher, Subscriber].map((role) => Reflect.construct(role, [redis, contract]));
    const part = (...xs: number[]) => ({ list: xs.map((x) => ({ x })) });
    await publisher.c.publish({ a: part(0, 0), b: part(0) });
    const seen = [];
    await subscriber.c.listen((data) => seen.push(data));
    await Promise.all([1, 2, 2].map((x) => publisher.c.at("a").list.at(0).x.publish(x)));
    await publisher.c.at("b").delete();
    const kept = [1, 2, 2].map((x) => ({ a: part(x, 0), b: part(0) }));
    await expect.poll(() => seen).toEqual([...kept, { a: part(2, 0) }]);
    expect([seen[1].b === seen[0].b, seen[1].a.list[1] === seen[0].a.list[1], seen[3].a === seen[1].a]).toEqual([
      true,
      true,
      true,
    ]);
  });

  test("history and a mirror's earlier values keep what they held", async () => {
    const { redis } = await open();
    const contract = { c: channel(z.object({ a: z.object({ x: z.int() }) }), { history: 4 }) };
    const [publisher, subscriber] = [Publisher, Subscriber].map((role) => Reflect.construct(role, [redis, contract]));
    const [live, replayed] = [[], []];
    await subscriber.c.listen((data) => live.push(data));
    await publisher.c.publish({ a: { x: 0 } });
    for (const x of [1, 2, 3]) await publisher.c.a.x.publish(x);
    await subscriber.c.listen((data) => replayed.push(data), { replay: true });
    const states = [0, 1, 2, 3].map((x) => ({ a: { x } }));
    await expect.poll(() => ({ live, replayed })).toEqual({ live: states, replayed: states });
  });
});

// Only there does another connection's call take effect before an update's function has returned.
onBackends(["memory"], "data that was edited before", ({ open }) => {
  test("an update notices an edit deep inside what it read", async () => {
    const { kv, connect } = await open();
    const other = new KeyValueStore(await connect()).at("k").at("a").at("list");
    await kv.set("k", { a: { list: [] } });
    await other.append(1);
    let runs = 0;
    await kv.at("k").update((value) => {
      if (runs++ === 0) void other.append(2);
      return { ...value, done: true };
    });
    expect([runs, await kv.get("k")]).toEqual([2, { a: { list: [1, 2] }, done: true }]);
  });
});
