import { NDArray, SilentSubscriber } from "reem-ts";
import { expect, test } from "vitest";
import { aFrame, isWhole } from "../../../../support/frames.js";
import { range } from "../../../../support/recorder.js";
import { moveSlot, ownerOf, slotOf, startCluster, type TestServer, until } from "../../../../support/servers/index.js";
import { describeWith } from "../../../../support/servers/suites.js";
import { documentedAcl } from "./documented-acl.js";
import { FaultyProxy } from "./proxy.js";
import { failure, join, outcomes, owned, SHORT_TIMEOUT } from "./rig.js";
import { apartFromLoss, underLoad } from "./under-load.js";

const LONG = { timeout: 180_000 };

const isPrimary = async (node: TestServer) => ((await node.call("ROLE")) as string[])[0] === "master";

for (const kind of ["plain", "json"] as const) {
  describeWith([kind, "local"], `a cluster of ${kind} servers`, () => {
    test("slots move under load, and no call fails, is lost or is doubled", LONG, async () => {
      const { nodes, seeds } = await owned(startCluster(kind));
      const load = await underLoad({ cluster: seeds });
      const failed = await load.during(async () => {
        for (const name of ["command", "camera", "parcel", "ledger:a", "update", "command", "camera"]) {
          await moveSlot(nodes, `{${name}}`);
        }
      });
      expect(failed).toEqual([]);
      expect(await load.violations(nodes)).toEqual({});
    });
  });
}

describeWith(["json", "local"], "a cluster", () => {
  test("a primary hands over under load, and nothing is lost", LONG, async () => {
    const { nodes, seeds } = await owned(startCluster("json", { replicas: 1 }));
    const load = await underLoad({ cluster: seeds });
    const replica = nodes[nodes.indexOf(await ownerOf(nodes, "{command}")) + 3] as TestServer;
    await load.during(async () => {
      await replica.call("CLUSTER", "FAILOVER");
      await until(() => isPrimary(replica), "the replica to take over", 60_000);
    });
    expect(await load.during(async () => {})).toEqual([]);
    expect(await load.violations([replica])).toEqual({});
  });

  test.each(["SIGKILL", "SIGSTOP"])(
    "a primary gets %s under load, and writers and mirrors carry on",
    LONG,
    async (signal) => {
      const { nodes, seeds } = await owned(startCluster("json", { replicas: 1 }));
      const options = { timeoutMs: 4000 };
      const load = await underLoad({ cluster: seeds }, options);
      const primary = await ownerOf(nodes, "{command}");
      const replica = nodes[nodes.indexOf(primary) + 3] as TestServer;
      await primary.call("WAIT", 1, 20_000);
      const watching = await join({ cluster: seeds }, options);
      await load.during(async () => {
        process.kill(primary.pid, signal);
        await until(() => isPrimary(replica), "the replica to take over", 60_000);
        await until(() => watching.statuses.length === 2 && load.isConnected(), "the clients to follow", 60_000);
      });
      expect(await load.during(async () => {})).toEqual([]);
      expect(apartFromLoss(await load.violations([replica]))).toEqual({});
      expect(watching.statuses.map(([status]) => status)).toEqual(["reconnecting", "connected"]);
    },
  );

  test("a client that only listens follows its channel to another node", async () => {
    const { nodes, seeds } = await owned(startCluster("json"));
    const [writer, reader] = [await join({ cluster: seeds }), await join({ cluster: seeds })];
    const mirror = await reader.subscriber.level.listen();
    for (const n of range(1, 3)) {
      await moveSlot(nodes, "{level}");
      await writer.publisher.level.publish(n);
      await until(() => mirror.live && mirror.value() === n, `update ${n}`);
    }
    expect([mirror.missed, reader.errors]).toEqual([0, []]);
  });

  test("a call on a slot that is stuck halfway changes nothing, and holds up no other", async () => {
    const { nodes, seeds } = await owned(startCluster("json"));
    const { kv } = await join({ cluster: seeds }, SHORT_TIMEOUT);
    await kv.set("frame", aFrame(1));
    await moveSlot(nodes, "{frame}", async () => {
      const calls = [kv.set("frame", aFrame(2)), kv.get("frame"), kv.set("other", 1)];
      expect(await outcomes(calls)).toEqual(["ConnectionError", "ConnectionError", "ok"]);
    });
    const frame = (await kv.get("frame")) as ReturnType<typeof aFrame>;
    expect([frame.id, isWhole(frame)]).toEqual([1, true]);
  });

  test("names with braces keep all their keys in one slot, or are refused", async () => {
    const { nodes, seeds } = await owned(startCluster("json"));
    const { kv, redis } = await join({ cluster: seeds });
    const value = { small: NDArray.from([1], "int8"), large: aFrame(1).image };
    for (const name of ["{r}1", "a{}b", "{}", "a}b"]) {
      await kv.at(name).write(value);
      await moveSlot(nodes, `{${name}}`);
      expect(await kv.at(name).read()).toEqual(value);
      const keys = (await Promise.all(nodes.map(({ admin }) => admin.keys(`{${name}}*`)))).flat();
      const slots = await Promise.all(keys.map((key) => slotOf(nodes, key)));
      expect([keys.length, new Set(slots).size]).toEqual([4, 1]);
    }
    expect(await outcomes([kv.at("}a").write(value), new SilentSubscriber("}a", redis).listen()])).toEqual([
      "ValidationError",
      "ValidationError",
    ]);

    await kv.setMany({ "{r}1": 1, "{r}2": 2 });
    await expect(kv.setMany({ "{r}1": 3, other: 4 })).rejects.toThrow("other: it is in another cluster slot than {r}1");
    expect([await kv.getMany(["{r}1", "a{}b.small", "{r}2"]), await kv.at("other").exists()]).toEqual([
      [1, value.small, 2],
      false,
    ]);
  });

  test("connecting fails if no primary can be reached, or if one node is taken for a whole server", async () => {
    const { nodes, seeds } = await owned(startCluster("json"));
    const nowhere = await owned(FaultyProxy.start(nodes[0] as TestServer));
    nowhere.block();
    const natMap = () => ({ host: "127.0.0.1", port: nowhere.port });
    expect((await failure(join({ cluster: seeds }, { redis: { natMap } }))).message).toMatch(
      /^cannot connect to the cluster/,
    );

    await expect(join((nodes[0] as TestServer).url)).rejects.toThrow("connect with { cluster: [...] }");
  });

  test("the documented users are enough", async () => {
    const { nodes, seeds } = await owned(startCluster("json"));
    const joinAs = async (username: "reader" | "writer") => {
      for (const node of nodes)
        await node.call("ACL", "SETUSER", username, ...documentedAcl(username, "json", "cluster"));
      return join({ cluster: seeds }, { prefix: "lab:", redis: { username, password: "secret" } });
    };
    const mirror = await (await joinAs("reader")).subscriber.command.listen();
    await (await joinAs("writer")).publisher.command.publish({ speed: 1, image: aFrame(1).image });
    await until(() => mirror.value(), "the update");
    expect(mirror.value()).toEqual({ speed: 1, image: aFrame(1).image });
  });
});
