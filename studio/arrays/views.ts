import { DTYPES } from "../../runtime/values/ndarray/dtype.js";
import { sizeOf } from "../../runtime/values/ndarray/ndarray.js";
import type { ArrayInfo } from "../calls.js";

export type Layout = Pick<ArrayInfo, "dtype" | "shape">;
export type ViewName = "Image" | "Plot" | "Table";

/** A 4K colour frame fits. Taking in a larger message, or going over a longer axis, would stall the page. */
const MAX_FOLLOWED = { bytes: 32 * 2 ** 20, length: 2 ** 22 };
/** With a side shorter than this it is more likely a matrix or a list of points, and a plot shorter than this says little. */
const FEW = 8;

export function byteLengthOf({ dtype, shape }: Layout): number {
  return sizeOf(shape) * DTYPES[dtype].bytes;
}

export function isTooLargeToFollow(layout: Layout): boolean {
  return byteLengthOf(layout) > MAX_FOLLOWED.bytes || Math.max(...layout.shape) > MAX_FOLLOWED.length;
}

/** Whether the page takes the whole array, at each change. Of any other, it asks for the parts that it shows. */
export function isFollowed(info: ArrayInfo): boolean {
  return !info.isCustom && !isTooLargeToFollow(info);
}

/** The views that an array can have, with the likeliest first. */
export function viewsOf({ shape }: Layout): ViewName[] {
  const [height = 0, width = 0, channels = 1] = shape;
  if (shape.length === 0 || sizeOf(shape) === 0) return ["Table"];
  if (shape.length === 1) return height < FEW ? ["Table", "Plot"] : ["Plot", "Table"];
  if (shape.length > 3 || ![1, 3, 4].includes(channels)) return ["Table"];
  return Math.min(height, width) < FEW ? ["Table", "Image"] : ["Image", "Table"];
}
