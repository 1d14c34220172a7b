import { expect, test } from "vitest";
import { aFrame, isWhole } from "../../../../support/frames.js";
import { recorder } from "../../../../support/recorder.js";
import { startPython, until } from "../../../../support/servers/index.js";
import { describeWith } from "../../../../support/servers/suites.js";
import { owned, rig } from "./rig.js";

type Frame = ReturnType<typeof aFrame>;

async function rigWithPython() {
  const parts = await rig();
  const python = await owned(startPython(parts.server));
  await python.run(`
    interface = RedisInterface()
    interface.initialize()
    space = PublishSpace(interface)
    def frame(id): return {"id": id, "image": np.full((240, 320, 3), id, np.uint8)}
  `);
  return { ...parts, python };
}

describeWith(["json", "python", "local"], "a mirror of what Python publishes", () => {
  test("catches up after a cut, and says that it missed something", async () => {
    const { proxy, far, python } = await rigWithPython();
    const { seen, callback, reach } = recorder<Frame>();
    const mirror = await far.subscriber.rawImage.listen(callback as never);
    await python.run(`space["raw_image"] = frame(1)`);
    await reach(1);
    proxy.block();
    await python.run(`for id in range(2, 6): space["raw_image"] = frame(id)`);
    proxy.heal();
    await reach(2);
    expect(seen.map(({ data, missed }) => [data.id, isWhole(data), missed])).toEqual([
      [1, true, 0],
      [5, true, 1],
    ]);
    expect(mirror.live).toBe(true);
  });

  test("follows it to a server that came back empty", async () => {
    const { server, far, python } = await rigWithPython();
    await python.run(`space["status"] = {"number": 1, "text": "old"}`);
    const mirror = await far.subscriber.status.listen();
    await server.restart();
    await until(() => mirror.live && mirror.value() === undefined, "the mirror to empty");
    await python.run(`space["status"] = {"number": 2}`);
    await until(() => mirror.value()?.number === 2, "the new value");
    expect(mirror.value()).toEqual({ number: 2 });
  });

  test("never puts its pixels under the JSON of one of our updates", async () => {
    const { proxy, near, far, python } = await rigWithPython();
    const { seen, callback, reach, hold } = recorder<Frame>();
    const witness = await far.subscriber.rawImage.id.listen();
    await far.subscriber.rawImage.listen(callback as never);
    const release = hold();
    await near.publisher.rawImage.publish(aFrame(1));
    await reach(1);
    for (const id of [2, 3]) await near.publisher.rawImage.publish(aFrame(id));
    await until(() => witness.value() === 3, "our notifications");

    // The snapshot holds Python's frame before its notification has come.
    const [calls, notifications] = [proxy.link("calls"), proxy.link("notifications")];
    notifications.toClient.hold();
    await python.run(`space["raw_image"] = frame(4)`);
    release();
    await until(() => seen.length > 1 || notifications.toClient.backlog.includes("pong"), "the snapshot");
    for (const link of [calls, notifications]) link.release();
    await until(() => seen.at(-1)?.data.id === 4, "Python's frame");
    expect(seen.filter(({ data }) => !isWhole(data)).map(({ data }) => data.id)).toEqual([]);
  });

  test("on a channel with history, gets its updates between ours, and none twice", async () => {
    const { near, far, python } = await rigWithPython();
    const { seen, callback, reach, hold } = recorder<{ speed: number }>();
    await far.subscriber.command.listen(callback);
    await near.publisher.command.publish({ speed: 1 });
    await reach(1);
    await python.run(`space["command"] = {"speed": 2}`);
    await reach(2);
    const release = hold();
    await near.publisher.command.publish({ speed: 3 });
    await reach(3);
    // Python's update is in no history, so once ours has replaced it, it can only be counted.
    await python.run(`space["command"] = {"speed": 4}`);
    for (const speed of [5, 6]) await near.publisher.command.publish({ speed });
    release();
    await reach(6);
    await python.run(`space["command"]["speed"] = 7`);
    await reach(7);
    expect(seen.map(({ data, missed }) => [data.speed, missed])).toEqual([
      [1, 0],
      [2, 0],
      [3, 0],
      [5, 1],
      [6, 0],
      [7, 0],
    ]);
  });

  test("on a channel with history, finds a change that lies under one of ours to another path", async () => {
    const { proxy, near, far, python } = await rigWithPython();
    await near.publisher.command.publish({ speed: 1 });
    const mirror = await far.subscriber.command.speed.listen();
    proxy.block();
    await python.run(`space["command"] = {"speed": 2}`);
    await near.publisher.command.image.publish(aFrame(1).image);
    proxy.heal();
    await until(() => mirror.value() === 2, "Python's change");
    expect(mirror.live).toBe(true);
  });
});
