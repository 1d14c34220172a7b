import { crc32, deflateSync } from "node:zlib";
import { mismatch } from "../../runtime/values/errors.js";
import { describeArray, type NDArrayLike } from "../../runtime/values/ndarray/ndarray.js";

const SIGNATURE = Buffer.from("\x89PNG\r\n\x1a\n", "latin1");
/** PNG's colour types, by the number of channels. */
const COLOUR_TYPES = new Map([
  [1, 0],
  [3, 2],
  [4, 6],
]);
const IMAGE = "a bool, uint8 or uint16 array of [height, width] or [height, width, 1, 3 or 4] for a .png file";

/** An image array, with every value kept. PNG has no floats, and scaling them would be a guess. */
export function toPng(image: NDArrayLike, isBgr: boolean, path: string): Buffer {
  const { dtype, data } = image;
  const [height = 0, width = 0, channels = 1, ...more] = image.shape;
  const colourType = COLOUR_TYPES.get(channels);
  const hasPixels = height > 0 && width > 0 && more.length === 0;
  if (!["bool", "uint8", "uint16"].includes(dtype) || !hasPixels || colourType === undefined)
    throw mismatch(path, IMAGE, describeArray(image), "save it as .npy");

  const bytes = dtype === "uint16" ? 2 : 1;
  const order = isBgr && channels > 1 ? [2, 1, 0, 3] : [0, 1, 2, 3];
  // Each row starts with the number of its filter, and 0 is none.
  const rows = Buffer.alloc(height * (1 + width * channels * bytes));
  for (let pixel = 0, at = 0; pixel < height * width; pixel++) {
    if (pixel % width === 0) at++;
    for (let channel = 0; channel < channels; channel++) {
      const value = data[pixel * channels + (order[channel] as number)] as number;
      if (bytes === 2) rows[at++] = value >> 8;
      rows[at++] = dtype === "bool" && value ? 255 : value;
    }
  }

  const header = Buffer.concat([uint32(width), uint32(height), Buffer.of(8 * bytes, colourType, 0, 0, 0)]);
  return Buffer.concat([
    SIGNATURE,
    chunk("IHDR", header),
    chunk("IDAT", deflateSync(rows)),
    chunk("IEND", Buffer.of()),
  ]);
}

function chunk(type: string, data: Buffer): Buffer {
  const body = Buffer.concat([Buffer.from(type), data]);
  return Buffer.concat([uint32(data.length), body, uint32(crc32(body))]);
}

function uint32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes;
}
