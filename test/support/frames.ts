import { NDArray } from "reem-ts";

/** A frame whose every byte tells its id. With the default height it is too large to ride in a notification. */
export function aFrame(id: number, height = 240) {
  return { id, image: new NDArray("uint8", [height, 320, 3], new Uint8Array(height * 320 * 3).fill(id % 256)) };
}

export function isWhole({ id, image }: { id: number; image: NDArray }): boolean {
  return Buffer.alloc(image.data.length, id % 256).equals(image.data as Uint8Array);
}
