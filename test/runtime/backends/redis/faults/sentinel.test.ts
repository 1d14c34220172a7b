import { expect, test } from "vitest";
import { range } from "../../../../support/recorder.js";
import {
  startRedis,
  startSentinel,
  type TestSentinel,
  type TestServer,
  until,
} from "../../../../support/servers/index.js";
import { binaryOf, startLocalServer } from "../../../../support/servers/local-server.js";
import { isInSync } from "../../../../support/servers/server-group.js";
import { describeWith } from "../../../../support/servers/suites.js";
import { documentedAcl } from "./documented-acl.js";
import { FaultyProxy } from "./proxy.js";
import { failure, join, outcomes, owned, SHORT_TIMEOUT } from "./rig.js";
import { apartFromLoss, underLoad } from "./under-load.js";

const LONG = { timeout: 180_000 };

async function untilPromoted({ sentinelServers, name, replica }: TestSentinel) {
  for (const sentinel of sentinelServers) {
    const port = async () => ((await sentinel.call("SENTINEL", "GET-MASTER-ADDR-BY-NAME", name)) as string[])[1];
    await until(async () => (await port()) === String(replica.port), "the sentinels to promote the replica", 90_000);
  }
}

/** One sentinel, which never finds fault with the master, so that a test can change the roles itself. */
async function startPatientSentinel(master: TestServer) {
  const config = `sentinel monitor reem ${master.host} ${master.port} 2`;
  return owned(startLocalServer(await binaryOf("json"), { config, args: ["--sentinel"] }));
}

/** A client that has not heard that its server is now a replica, and one of the new master. */
async function joinDemotedMaster() {
  const [old, next] = [await owned(startRedis("json")), await owned(startRedis("json"))];
  const direct = (await join(next.url)).store;
  await direct.counter.write(1);
  const sentinel = await startPatientSentinel(old);
  const { store } = await join({ sentinels: [sentinel.url], name: "reem" });
  await sentinel.call("SENTINEL", "REMOVE", "reem");
  await sentinel.call("SENTINEL", "MONITOR", "reem", next.host, next.port, 2);
  await old.call("REPLICAOF", next.host, next.port);
  await until(() => isInSync(old), "the old master to follow");
  return { store, direct };
}

describeWith(["json", "local"], "Sentinel", () => {
  test.each([
    ["is killed", ({ master }: TestSentinel) => master.kill()],
    [
      "is replaced while it still runs",
      ({ sentinelServers, name }: TestSentinel) =>
        until(() => sentinelServers[0]?.call("SENTINEL", "FAILOVER", name), "the failover to start"),
    ],
  ])("the master %s under load, and writers and mirrors carry on", LONG, async (_, failOver) => {
    const group = await owned(startSentinel("json"));
    const target = { sentinels: group.sentinels, name: group.name };
    const load = await underLoad(target);
    const { publisher, subscriber, statuses } = await join(target);
    const mirror = await subscriber.level.listen();
    await group.master.call("WAIT", 1, 20_000);
    await load.during(async () => {
      await failOver(group);
      await untilPromoted(group);
      await until(() => statuses.at(-1)?.[0] === "connected", "the client to follow", 60_000);
    });
    expect(await load.during(async () => {})).toEqual([]);
    await publisher.level.publish(1);
    await until(() => mirror.value() === 1, "the update");
    expect(await group.replica.admin.del("level", "level&&&&sequence")).toBe(2);
    expect(apartFromLoss(await load.violations([group.replica]))).toEqual({});
  });

  test("writes that a demoted master refuses go to the new one, in order", async () => {
    const { store, direct } = await joinDemotedMaster();
    const calls = [store.numbers.write([]), ...range(1, 20).map((n) => store.numbers.append(n))];
    expect(await Promise.all(calls)).toEqual([true, ...range(1, 20)]);
    expect(await direct.numbers.read()).toEqual(range(1, 20));
  });

  test("but not if the old one has answered a later read", async () => {
    const { store } = await joinDemotedMaster();
    expect(await outcomes([store.counter.write(2), store.counter.read()])).toEqual(["ConnectionError", "ok"]);
    expect(await store.counter.read()).toBe(1);
  });

  test("silent sentinels do not keep a client from one that answers", async () => {
    const master = await owned(startRedis("json"));
    const sentinel = await startPatientSentinel(master);
    const proxies = await Promise.all(range(1, 5).map(() => owned(FaultyProxy.start(sentinel))));
    const sentinels = [...proxies, sentinel].map(({ url }) => url);
    const { statuses } = await join({ sentinels, name: "reem" }, SHORT_TIMEOUT);
    for (const proxy of proxies) proxy.silence();
    await master.call("CLIENT", "KILL", "TYPE", "normal");
    await until(() => statuses.length === 2, "the reconnection", 40_000);
    expect(statuses[1]).toEqual(["connected", undefined]);
  });

  test("a wrong name fails at once, and the documented user is enough", async () => {
    const master = await owned(startRedis("json"));
    const sentinels = [(await startPatientSentinel(master)).url];
    expect((await failure(join({ sentinels, name: "other" }))).message).toMatch(/No such master/);
    expect((await failure(join(sentinels[0] as string))).message).toMatch(/it is a sentinel/);
    await master.call("ACL", "SETUSER", "writer", ...documentedAcl("writer", "json", "sentinel"));
    const options = { prefix: "lab:", redis: { username: "writer", password: "secret" } };
    await (await join({ sentinels, name: "reem" }, options)).store.counter.write(1);
    expect(((await master.call("ACL", "LOG")) as string[][]).flat()).not.toContain("info");
  });
});
