import { connect, KeyValueStore, NDArray } from "reem-ts";
import { expect, onTestFinished, test } from "vitest";
import { startPython, startRedis, until } from "../../support/servers/index.js";
import { describeWith } from "../../support/servers/suites.js";
import { FaultyProxy } from "../backends/redis/faults/proxy.js";

const array = NDArray.from([1, 2], "uint8");

async function rig(kind) {
  const server = await startRedis(kind);
  const proxy = await FaultyProxy.start(server);
  const redis = await connect(proxy.url, { onError: () => {} });
  onTestFinished(async () => {
    await proxy.stop();
    await redis.close();
    await server.stop();
  });
  const listen = async () => {
    const listener = server.admin.duplicate();
    onTestFinished(() => listener.disconnect());
    await listener.psubscribe("__keyspace@0__:*");
  };
  const calls = async (command) =>
    Number(new RegExp(`cmdstat_${command}:calls=(\\d+)`).exec(await server.call("INFO", "commandstats"))?.[1] ?? 0);
  return { server, proxy, kv: new KeyValueStore(redis), listen, calls };
}

for (const kind of ["plain", "json"] as const) {
  describeWith([kind], `a write that changes the list of ships, on ${kind}`, () => {
    test("takes one more trip, only if the list changed and somebody heard", async () => {
      const { kv, listen, calls } = await rig(kind);
      const trips = async (act) => {
        const before = await calls("ping");
        await act();
        return (await calls("ping")) - before;
      };
      expect(await trips(() => kv.set("k", { a: array }))).toBe(0);
      await listen();
      expect(await trips(() => kv.set("k", { a: array, n: 1 }))).toBe(0);
      expect(await trips(() => kv.set("k.n", 2))).toBe(0);
      expect(await trips(() => kv.set("k", { a: { n: 1 } }))).toBe(1);
      expect(await trips(() => kv.set("k", { "q[0]": array, l: [] }))).toBe(1);
      expect(await trips(() => kv.set('k["q[0]"]', array))).toBe(0);
      expect(await trips(async () => expect(await kv.at("k").at("l").append(array)).toBe(1))).toBe(1);
      expect(await trips(async () => expect(await kv.at("k").delete()).toBe(true))).toBe(1);
    });

    test.each(["answered", "lost"])("resolves, with those behind it, once that trip is %s", async (end) => {
      const { proxy, kv, listen, server } = await rig(kind);
      await listen();
      await kv.set("n", 0);
      const link = proxy.link("calls");
      const done = [];
      link.toClient.hold();
      const writes = [kv.set("k", { a: array }), kv.at("n").increment(1)].map((call, i) =>
        call.then(() => done.push(i)),
      );
      await until(() => link.toClient.backlog.endsWith("$1\r\n1\r\n"), "both replies");
      link.toServer.hold();
      link.toClient.release();
      await until(() => done.length > 0 || link.toServer.backlog.includes("PING"), "the trip");
      expect(done).toEqual([]);
      if (end === "lost") link.cut();
      else link.release();
      await Promise.all(writes);
      expect([done.length, await kv.get("n"), await server.call("EXISTS", "k.a")]).toEqual([2, 1, 1]);
    });
  });
}

describeWith(["json", "python"], "a running Python reader", () => {
  test("never goes by an old list of ships once our write has resolved", async () => {
    const { server } = await rig("json");
    await using python = await startPython(server);
    const redis = await connect(server.url);
    onTestFinished(() => redis.close());
    const kv = new KeyValueStore(redis);
    await python.run("k = KeyValueStore('localhost')['k']");
    const stale = [];
    for (let i = 0; i < 600; i++) {
      await kv.set("k", { a: i % 2 ? array : { n: 1 } });
      const seen = await python.run("k.read()").catch(String);
      if (JSON.stringify(seen) !== (i % 2 ? '{"a":[1,2]}' : '{"a":{"n":1}}')) stale.push(i);
    }
    expect(stale).toEqual([]);
  });
});
