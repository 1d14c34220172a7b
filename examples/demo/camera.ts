import { setTimeout as sleep } from "node:timers/promises";
import { type Connection, NDArray } from "reem-ts";
import { Publisher } from "../../generated/index.js";

const HEIGHT = 480;
const WIDTH = 640;
const RADIUS = 12;
const FRAME_MS = 33;

/** Publishes frames in which a bright spot swings from side to side. */
export async function runCamera(redis: Connection, frames: number): Promise<void> {
  const publisher = new Publisher(redis);
  for (let id = 1; id <= frames; id++) {
    const column = Math.round(WIDTH / 2 + 250 * Math.sin((2 * Math.PI * id) / 72));
    await publisher.rawImage.publish({ id, image: drawSpot(HEIGHT / 2, column) });
    await sleep(FRAME_MS);
  }
}

function drawSpot(row: number, column: number): NDArray<"uint8", readonly [480, 640, 3]> {
  const image = NDArray.zeros("uint8", [HEIGHT, WIDTH, 3]);
  for (let y = row - RADIUS; y <= row + RADIUS; y++) {
    for (let x = column - RADIUS; x <= column + RADIUS; x++) {
      if (Math.hypot(y - row, x - column) <= RADIUS) image.set(y, x, 0, 255);
    }
  }
  return image;
}
