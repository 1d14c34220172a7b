import type { Connection } from "reem-ts";
import { Publisher, type RawImage, Subscriber } from "../../generated/index.js";

export interface Sighting {
  readonly id: number;
  /** From -1 at the left edge to 1 at the right. */
  readonly offset: number;
}

/** Finds the spot in each frame, and commands a turn towards it. */
export async function startProcessor(redis: Connection, onSighting: (sighting: Sighting) => void): Promise<void> {
  const publisher = new Publisher(redis);
  await new Subscriber(redis).rawImage.listen(async ({ id, image }) => {
    const offset = findSpot(image);
    await publisher.command.publish({ speed: offset });
    onSighting({ id, offset });
  });
}

function findSpot({ shape: [, width], data }: RawImage["image"]): number {
  let [sum, count] = [0, 0];
  for (let red = 0; red < data.length; red += 3) {
    if (data[red] === 0) continue;
    sum += (red / 3) % width;
    count++;
  }
  return count === 0 ? 0 : (2 * sum) / count / width - 1;
}
