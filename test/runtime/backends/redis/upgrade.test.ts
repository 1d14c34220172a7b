import { createClient } from "@redis/client";
import RedisJSON from "@redis/json";
import { connect, KeyValueStore, NDArray } from "reem-ts";
import { expect, onTestFinished, test } from "vitest";
import { Publisher, Store, Subscriber } from "../../../support/contract/generated/index.js";
import { Note, Point, Track } from "../../../support/contract/ships.js";
import { startRedis, type TestServer, until } from "../../../support/servers/index.js";
import { describeWith } from "../../../support/servers/suites.js";
import { aFrame, aRobot, isWhole } from "../../conformance/backends.js";

async function open(server: TestServer) {
  const redis = await connect(server.url);
  onTestFinished(() => redis.close());
  const clients = { store: new Store(redis), publisher: new Publisher(redis), subscriber: new Subscriber(redis) };
  return { redis, kv: new KeyValueStore(redis), ...clients };
}

async function start(kind: "plain" | "json", persistent: boolean) {
  const server = await startRedis(kind, { persistent });
  onTestFinished(() => server.stop());
  return server;
}

const someValues = () => ({
  when: new Date("2024-01-01T10:00:00.123Z"),
  big: 1734567890123456789n,
  set: new Set([1, 2]),
  map: new Map([[new Date(0), [2n ** 70n]]]),
  point: new Point(0.1, -0.2),
  blob: Buffer.from("raw"),
  extra: { "a.b": [[], {}, null], 'say "[hi]"': "größe\\" },
});

const someCargo = () => ({
  note: new Note("la".repeat(500)),
  tracks: [new Track(["a"]), new Track(["b", "c"])],
  frames: [aFrame(1, 20)],
  mixed: [1, Buffer.of(2), NDArray.from([3], "int64"), new Note("four")],
});

describeWith(["plain", "json", "local"], "a plain Redis that restarts with RedisJSON", () => {
  // A server loads what it logged command by command, and what it compacted as a snapshot.
  test.each(["log", "snapshot"])("keeps data of every kind from its %s, open to change", async (source) => {
    const server = await start("plain", true);
    const old = await open(server);
    await old.store.robot.write(aRobot());
    await old.store.values.write(someValues());
    await old.store.cargo.write(someCargo());
    await old.store.counter.write(1);
    await old.store.array.write(NDArray.from([[1, 2]], "int16"));
    await old.store.arm({ id: "left" }).write({ angle: 1 });
    await old.kv.set("bare", { n: 1 });
    await old.redis.close();
    if (source === "snapshot") {
      await server.call("BGREWRITEAOF");
      const isDone = /aof_rewrite_in_progress:0.*aof_rewrites:1/s;
      await until(async () => isDone.test(await server.admin.info("persistence")), "the snapshot");
    }

    await server.restart({ kind: "json" });
    const { store, kv } = await open(server);
    expect(await store.robot.read()).toEqual(aRobot());
    expect(await store.values.read()).toEqual(someValues());
    expect(await store.cargo.read()).toEqual(someCargo());
    expect((await store.array.read()).toArray()).toEqual([[1, 2]]);

    const scan = NDArray.from([9], "float32");
    await store.robot.pose.x.increment(1);
    await store.robot.log.append("upgraded");
    await store.robot.sensors.at("lidar").delete();
    await store.robot.sensors.at("sonar").write({ ok: false, scan });
    await store.robot.name.update((name) => name.toUpperCase());
    await store.cargo.tracks.insert(0, new Track(["new"]));
    await store.arm({ id: "right" }).write({ angle: 2 });
    // The first ship of an old document, and one call that writes to a key of each kind.
    await kv.setMany({ "bare.scan": scan, "arm:right.angle": 3 });

    expect(await store.robot.read()).toEqual({
      ...aRobot(),
      name: "R1",
      pose: { x: 2, y: 2, theta: 0.5 },
      log: ["boot", "upgraded"],
      sensors: { sonar: { ok: false, scan } },
    });
    expect(await store.cargo.tracks.read()).toEqual([new Track(["new"]), ...someCargo().tracks]);
    expect(await store.cargo.mixed.pop(1)).toEqual(Buffer.of(2));
    expect(await store.counter.increment(1)).toBe(2);
    expect(await kv.getMany(["bare", "arm:left.angle", "arm:right.angle"])).toEqual([{ n: 1, scan }, 1, 3]);
    expect((await store.arm.list()).map(({ id }) => id).sort()).toEqual(["left", "right"]);
    expect([await server.admin.type("arm:left"), await server.admin.type("arm:right")]).toEqual([
      "string",
      "ReJSON-RL",
    ]);

    await store.cargo.delete();
    for (const name of ["robot", "values", "counter", "array", "arm:left", "arm:right", "bare"]) {
      await kv.at(name).delete();
    }
    expect(await server.admin.keys("*")).toEqual([]);
  });

  test("keeps its channels and their history, for subscribers old and new", async () => {
    const server = await start("plain", true);
    const { redis, publisher, subscriber } = await open(server);
    const heard: [speed: number, missed: number][] = [];
    const veteran = await subscriber.command.listen(({ speed }, _, { missed }) => heard.push([speed, missed]));
    const image = NDArray.from([7], "uint8");
    await publisher.rawImage.publish(aFrame(1));
    await publisher.command.publish({ speed: 1, image });
    await publisher.command.speed.publish(2);
    await until(() => heard.length === 2, "the first updates");

    await server.restart({ kind: "json" });
    await until(() => redis.status === "connected" && veteran.live, "the reconnection");
    const fresh = await open(server);
    const camera = await fresh.subscriber.rawImage.listen();
    expect(isWhole(camera.value() ?? aFrame(0)) && camera.value()?.id).toBe(1);
    await publisher.command.speed.publish(3);
    await publisher.rawImage.publish(aFrame(2));

    const replayed: unknown[] = [];
    await fresh.subscriber.command.listen((data) => replayed.push(data), { replay: true });
    await until(() => heard.length === 3 && replayed.length === 3 && camera.value()?.id === 2, "the later updates");
    expect(heard).toEqual([1, 2, 3].map((speed) => [speed, 0]));
    expect(replayed).toEqual([1, 2, 3].map((speed) => ({ speed, image })));
  });

  test("holds an old key as RedisJSON once it is deleted and written again", async () => {
    const server = await start("plain", true);
    await (await open(server)).store.robot.write(aRobot());
    await server.restart({ kind: "json" });
    const { store } = await open(server);
    const types = () => Promise.all(["robot", "robot&&&&metadata"].map((key) => server.admin.type(key)));

    const robot = await store.robot.read();
    await store.robot.write(robot);
    expect(await types()).toEqual(["string", "string"]);
    await store.robot.delete();
    await store.robot.write(robot);
    expect(await types()).toEqual(["ReJSON-RL", "ReJSON-RL"]);
  });
});

describeWith(["json"], "@redis/json's own client", () => {
  test("reads our documents, and we read its changes", async () => {
    const server = await start("json", false);
    const { store, kv } = await open(server);
    const client = await createClient({ url: server.url, modules: { json: RedisJSON.default ?? RedisJSON } }).connect();
    onTestFinished(() => client.destroy());

    const awkward = { 'a "[b]"': [":{\\}", 0.1 + 0.2, 1734567890.123456, [], {}, null] };
    await store.robot.write(aRobot());
    await store.counter.write(5);
    await kv.set("awkward", awkward);
    const { joints: _, ...json } = aRobot();
    expect(await client.json.get("robot")).toEqual({ ...json, sensors: { lidar: { ok: true } } });
    expect(await client.json.get("robot&&&&metadata", { path: "$.special_paths" })).toEqual([
      { ".joints": "default_numpy_handler", ".sensors.lidar.scan": "default_numpy_handler" },
    ]);
    expect(await client.json.get("counter")).toEqual({ "%%%%ROOT%%%%": 5 });
    expect(await client.json.get("awkward")).toEqual(awkward);

    await client.json.arrAppend("robot", "$.log", "from node-redis");
    await client.json.set("counter", "$", 7);
    expect(await store.robot.read()).toEqual({ ...aRobot(), log: ["boot", "from node-redis"] });
    expect(await store.counter.increment(1)).toBe(8);
  });
});
