import assert from "node:assert/strict";
import { type Connection, NDArray } from "reem-ts";
import { Publisher, type Robot, Store, Subscriber } from "./generated/index.js";

// A user's program, as written against release 1. `write` made the stored data beside it.

const robot: Robot = {
  id: "r1" as Robot["id"],
  pose: { x: 0.9814977465305901, y: -0 },
  armed: false,
  built: new Date("2026-01-02T03:04:05.678Z"),
  ticks: [1n, 1734567890123456789n, 2n ** 80n],
  tags: new Set(['a "b" [c]', "größe"]),
  gains: new Map([[1, 0.5]]),
  span: [1, ":x"],
  scans: {
    front: NDArray.from([1.5], "float32"),
    "10.0.0.1": NDArray.from([], "float32"),
    "C:\\a": NDArray.from([2], "float32"),
  },
  firmware: Buffer.of(0, 255),
  links: [new URL("file:///short"), new URL(`file:///${"long".repeat(50)}`)],
  notes: { empty: [{}, [], null], raw: Uint8Array.of(1) },
};
const grid = NDArray.from(
  [
    [1, 2],
    [3, -4],
  ],
  "int16",
);
const commands = [{ speed: 1 }, { speed: 2, mask: Buffer.of(7) }, { speed: 3, mask: Buffer.of(7) }];

export async function write(redis: Connection): Promise<void> {
  await new Store(redis).setMany({ robot, grid, "level:main": 0.25 });
  const { command } = new Publisher(redis);
  for (const value of commands.slice(0, 2)) await command.publish(value);
  await command.speed.publish(3);
}

export async function readAndChange(redis: Connection): Promise<void> {
  const store = new Store(redis);
  const found = await store.robot.read();
  assert.deepEqual({ ...found, links: found.links.map(String) }, { ...robot, links: robot.links.map(String) });
  assert.deepEqual(await store.getMany(["grid", "level:main"]), [grid, 0.25]);
  assert.deepEqual(await store.level.list(), [{ tank: "main" }]);

  assert.equal(await store.level({ tank: "main" }).increment(1), 1.25);
  assert.equal(await store.robot.armed.toggle(), true);
  assert.equal(String(await store.robot.links.pop(0)), "file:///short");
  assert.equal(String(await store.robot.links.at(0).read()), String(robot.links[1]));
  assert.equal(await store.robot.scans.at("10.0.0.1").delete(), true);

  const updates = new Subscriber(redis).command.updates({ replay: true });
  await new Publisher(redis).command.publish({ speed: 4 });
  const seen: unknown[] = [];
  for await (const { data } of updates) if (seen.push(data) === 4) break;
  assert.deepEqual(seen, [...commands, { speed: 4 }]);
}
