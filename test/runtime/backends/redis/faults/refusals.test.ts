import { NDArray, PublishSpace, ServerError } from "reem-ts";
import { describe, expect, test } from "vitest";
import { exactText } from "../../../../../runtime/values/tree/number-text.js";
import { Track, trackShip } from "../../../../support/contract/ships.js";
import { aFrame, isWhole } from "../../../../support/frames.js";
import { randomDoubles } from "../../../../support/random.js";
import { recorder } from "../../../../support/recorder.js";
import { type ServerKind, startRedis, type TestServer, until } from "../../../../support/servers/index.js";
import { describeWith } from "../../../../support/servers/suites.js";
import { aRobot } from "../../../conformance/backends.js";
import { documentedAcl } from "./documented-acl.js";
import { type Client, dump, failure, join, outcomes, owned, timesCalled } from "./rig.js";

const OPTIONS = { prefix: "lab:", ships: [trackShip] };
/** RedisJSON misreads it however it is spelled, so the script has to correct it after storing it. */
const UNSPELLABLE = randomDoubles(1, 100_000).find((value) => exactText(value) === undefined) as number;

async function filled(kind: ServerKind) {
  const server = await owned(startRedis(kind));
  const owner = await join(server.url, OPTIONS);
  await owner.store.robot.write(aRobot());
  await owner.publisher.rawImage.publish(aFrame(1));
  await owner.publisher.command.publish({ speed: 1, image: aFrame(1).image });
  return { server, owner };
}

async function joinAs(server: TestServer, rules: readonly string[]) {
  await server.call("ACL", "SETUSER", "user", "reset", ...rules, "resetpass", ">secret");
  return join(`redis://user:secret@127.0.0.1:${server.port}`, OPTIONS);
}

async function expectWritesRefused({ store, publisher }: Client, server: TestServer, cause: RegExp) {
  const before = await dump(server);
  const errors = await Promise.all(
    [
      store.robot.write({ ...aRobot(), name: "r2" }),
      store.robot.pose.x.increment(1),
      store.robot.log.update((log) => [...log, "more"]),
      publisher.rawImage.publish(aFrame(2)),
      publisher.command.publish({ speed: 2 }),
    ].map(failure),
  );
  for (const error of errors)
    expect([error.name, error.message]).toEqual(["ServerError", expect.stringMatching(cause)]);
  expect(await dump(server)).toEqual(before);
}

async function expectReadsWork({ store, kv, subscriber }: Client) {
  expect(await store.robot.read()).toEqual(aRobot());
  expect([await store.robot.log.length(), await store.robot.sensors.keys(), await store.arm.list()]).toEqual([
    1,
    ["lidar"],
    [],
  ]);
  // From the second on, a large ship is read beside the script.
  for (let i = 0; i < 3; i++) expect(isWhole((await kv.get("raw_image")) as ReturnType<typeof aFrame>)).toBe(true);
  const { seen, callback, reach } = recorder<{ speed: number }>();
  await subscriber.command.listen(callback, { replay: true });
  await reach(1);
  expect(seen[0]?.data.speed).toBe(1);
}

for (const kind of ["plain", "json"] as const) {
  describeWith([kind, "local"], `refusals on ${kind}`, () => {
    describe.each(["with the library", "with no library"])("%s", (library) => {
      const prepare = async () => {
        const { server, owner } = await filled(kind);
        await owner.redis.close();
        if (library === "with no library") await server.call("FUNCTION", "FLUSH");
        return server;
      };

      test("a full server refuses writes whole, and still reads and deletes", async () => {
        const server = await prepare();
        await server.call("CONFIG", "SET", "maxmemory", "1");
        const client = await join(server.url, OPTIONS);
        await expectWritesRefused(client, server, /as it is out of memory/);
        await expectReadsWork(client);
        expect(await client.store.robot.delete()).toBe(true);
      });

      test("a replica refuses writes whole, and serves reads and mirrors", async () => {
        const server = await prepare();
        const replica = await owned(startRedis(kind, { args: ["--replicaof", server.host, String(server.port)] }));
        await until(() => replica.admin.exists("lab:robot"), "the replica to sync");
        const client = await join(replica.url, OPTIONS);
        await expectWritesRefused(client, replica, /as it is a read-only replica/);
        await expectReadsWork(client);
        const mirror = await client.subscriber.rawImage.listen();
        await (await join(server.url, OPTIONS)).publisher.rawImage.publish(aFrame(2));
        await until(() => mirror.value()?.id === 2, "the frame");
      });

      test("the documented reader can read and listen, and cannot write", async () => {
        const server = await prepare();
        const client = await joinAs(server, documentedAcl("reader", kind));
        await expectReadsWork(client);
        await expectWritesRefused(client, server, /as its ACL does not allow it/);
      });
    });

    test("the documented writer can do everything, and is never denied", async () => {
      const { server } = await filled(kind);
      await server.call("FUNCTION", "FLUSH");
      const client = await joinAs(server, documentedAcl("writer", kind));
      await expectReadsWork(client);
      await useEveryCommand(client);
      await server.call("CLIENT", "KILL", "USER", "user");
      await until(() => client.statuses.length === 2, "the reconnection");
      const denied = ((await server.call("ACL", "LOG")) as string[][]).map(
        (entry) => entry[entry.indexOf("object") + 1],
      );
      // That one is ioredis telling the server its version.
      expect(denied.filter((command) => command !== "client|setinfo")).toEqual([]);
    });

    test("whichever one thing the ACL denies, a write happens wholly or not at all", async () => {
      const { server, owner } = await filled(kind);
      const rules = [...documentedAcl("writer", kind), "+rpush", "+lrange"];
      const denials = [
        ...rules
          .filter((rule) => rule.startsWith("+") && rule !== "+multi")
          .map((rule) => [...rules, `-${rule.slice(1)}`]),
        ...rules.filter((rule) => rule.startsWith("&")).map((channel) => rules.filter((rule) => rule !== channel)),
        ["on", "+@all", "&*", "~*", "-rename", "-del"],
        ["on", "+@all", "&*", "~*[^y]"],
        ["on", "+@all", "&*", "~*[^a]"],
      ];
      const refused = new Set<string>();
      for (const denial of denials) {
        const client = await joinAs(server, denial);
        for (const write of writesOfManySteps(client)) {
          await owner.kv.at("fresh").delete();
          await owner.kv.at("command").delete();
          await owner.kv.set("old", { list: [aFrame(1, 1).image, aFrame(2, 1).image], n: 0.1 });
          const [before, published] = [await dump(server), await timesCalled(server, "publish")];
          const error = await write().then(
            () => undefined,
            (thrown: Error) => thrown,
          );
          if (!error) continue;
          expect([error.name, error.message]).toEqual(["ServerError", expect.stringContaining("ACL does not allow")]);
          expect([await dump(server), await timesCalled(server, "publish")], denial.at(-1)).toEqual([
            before,
            published,
          ]);
          refused.add(denial.at(-1) as string);
        }
        await client.redis.close();
      }
      expect([...refused]).toEqual(
        expect.arrayContaining(["-xadd", "-publish", "-rename", "-hgetall", "~*[^y]", "~*[^a]"]),
      );
    });

    test("a channel that the ACL denies cannot be listened to", async () => {
      const { server } = await filled(kind);
      const client = await joinAs(server, ["on", "+@all", "~*"]);
      await expect(client.subscriber.level.listen()).rejects.toThrow(ServerError);
    });

    test("if MULTI is taken away, a write does not claim that nothing happened", async () => {
      const { server } = await filled(kind);
      const client = await joinAs(server, ["on", "+@all", "~*", "&*"]);
      await server.call("ACL", "SETUSER", "user", "-multi");
      expect(await outcomes([client.publisher.rawImage.publish(aFrame(2))])).toEqual(["OutcomeUnknownError"]);
      await until(() => client.statuses.length > 0, "the status");
      expect(client.statuses[0]?.[1]?.message).toMatch(/NOPERM.*multi/);
    });
  });
}

function writesOfManySteps({ kv, redis, publisher }: Client): (() => Promise<unknown>)[] {
  const fresh = new PublishSpace(redis).at("fresh");
  return [
    () => fresh.publish(aFrame(1, 1)),
    () => fresh.publish(aFrame(1)),
    () => publisher.command.publish({ speed: 1, image: aFrame(1).image }),
    () => kv.set("fresh", [UNSPELLABLE]),
    () => fresh.publish({ track: new Track(["a"]) }),
    () => kv.at("old").at("list").at(0).write(1),
    () => kv.at("old").at("list").insert(0, aFrame(3, 1).image),
    () => kv.at("old").delete(),
  ];
}

async function useEveryCommand({ store, kv, publisher, subscriber }: Client) {
  const mirror = await subscriber.command.listen();
  await publisher.command.publish({ speed: 2, image: aFrame(2).image });
  await until(() => mirror.value()?.speed === 2, "the update");
  await mirror.close();
  await store.robot.log.append("a", "b");
  await store.robot.log.trim(1, 2);
  await store.robot.log.pop();
  await store.robot.sensors.at("lidar").delete();
  await store.robot.pose.x.write(UNSPELLABLE);
  await store.robot.joints.update(() => NDArray.zeros("float64", [7]));
  await kv.set("long", { text: "x".repeat(100_000), n: 1 });
  await kv.at("long").at("n").increment(100);
  await store.robot.delete();
}
