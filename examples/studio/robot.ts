import { setTimeout as sleep } from "node:timers/promises";
import { type Connection, NDArray } from "reem-ts";
import { photograph, rangeFrom } from "../web/camera.js";
import { advance } from "../web/hall.js";
import { type Pose, Publisher, Store } from "./generated/index.js";

const TICK_MS = 50;
/** A round of the hall that passes its pillars. */
const STATIONS = [
  [2, 4.8],
  [10, 4.8],
  [14.6, 4.3],
  [14.2, 8.2],
  [5.5, 8.4],
] as const;

/** Goes from station to station as its settings say, and publishes what it sees, until the signal aborts. */
export async function patrol(redis: Connection, id: string, start: number, signal: AbortSignal): Promise<void> {
  const [store, publisher] = [new Store(redis), new Publisher(redis)];
  const stationAt = (index: number): readonly [number, number] => STATIONS[index % STATIONS.length] ?? STATIONS[0];
  const depth = NDArray.zeros("float32", [360, 640]);
  let pose: Pose = { x: stationAt(start)[0], y: stationAt(start)[1], theta: 0 };
  let [station, speed, battery] = [start + 1, 0, 0.95 - 0.1 * start];

  for (let frame = 1; !signal.aborted; frame++) {
    const tick = sleep(TICK_MS);
    const { mode, maxSpeed } = await store.settings({ id }).read({ fallback: { mode: "wait", maxSpeed: 0 } });
    const [dx, dy] = [stationAt(station)[0] - pose.x, stationAt(station)[1] - pose.y];
    const bearing = Math.atan2(dy, dx) - pose.theta;
    const turn = mode === "patrol" ? 1.2 * Math.tanh(2 * wrapped(bearing)) : 0;
    speed += 0.1 * ((mode === "patrol" ? maxSpeed * Math.max(Math.cos(bearing), 0) ** 4 : 0) - speed);
    pose = advance({ ...pose, theta: wrapped(pose.theta) }, { speed, turn }, TICK_MS / 1000);
    battery *= 1 - speed / 50_000;

    if (mode !== "off") {
      const ranges = Float32Array.from({ length: 360 }, (_, i) => rangeFrom(pose, (i * Math.PI) / 180));
      const [x, y, theta] = [rounded(pose.x), rounded(pose.y), rounded(pose.theta)];
      await Promise.all([
        publisher
          .status({ id })
          .publish({ pose: { x, y, theta }, speed: rounded(speed), turn: rounded(turn), battery: rounded(battery) }),
        publisher.scan({ id }).publish(new NDArray("float32", [360], ranges)),
        id === "r1" && publisher.camera({ id }).publish({ frame, image: photograph(pose, depth.data), depth }),
        Math.hypot(dx, dy) < 0.6 &&
          publisher.visits.publish({ robot: id, station: station++ % STATIONS.length, pose: { x, y, theta } }),
      ]);
    }
    await tick;
  }
}

function wrapped(angle: number): number {
  return Math.atan2(Math.sin(angle), Math.cos(angle));
}

function rounded(value: number): number {
  return Math.round(value * 1000) / 1000;
}
