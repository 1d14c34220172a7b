import { DTYPES } from "../../runtime/values/ndarray/dtype.js";
import { fromFloat16 } from "../../runtime/values/ndarray/float16.js";
import { NDArray, sizeOf } from "../../runtime/values/ndarray/ndarray.js";

// Every view asks for the part of an array that it can show. The page cuts that from an array that it holds, and the
// studio's process from one that is too large to send.

/** Along one axis: `count` elements from `start`, each `step` after the last. */
export type Range = readonly [start: number, count: number, step: number];

export type Part =
  | { readonly kind: "cut"; readonly ranges: readonly Range[] }
  /** For each of `buckets` runs of elements, the least and the greatest, so that a plot loses no spike. */
  | { readonly kind: "envelope"; readonly start: number; readonly count: number; readonly buckets: number }
  | { readonly kind: "bytes"; readonly start: number; readonly count: number };

/** What lies outside the array is left out, since its shape may have changed since the part was chosen. */
export function partOf(array: NDArray, part: Part): NDArray {
  if (part.kind === "cut") return cut(array, part.ranges);
  if (part.kind === "envelope") return envelope(array, part.start, part.count, part.buckets);
  const bytes = bytesOf(array).subarray(part.start, part.start + part.count);
  return new NDArray("uint8", [bytes.length], bytes);
}

export function bytesOf({ data }: NDArray): Uint8Array {
  return new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
}

/** Gives the element at an offset as a number. A complex one gives its magnitude. */
export function numberReader({ dtype, data }: NDArray): (offset: number) => number {
  if (dtype === "float16") return (offset) => fromFloat16(data[offset] as number);
  if (DTYPES[dtype].kind === "c") return (offset) => Math.hypot(Number(data[2 * offset]), Number(data[2 * offset + 1]));
  return (offset) => Number(data[offset]);
}

function cut(array: NDArray, asked: readonly Range[]): NDArray {
  const ranges = array.shape.map((length, axis): Range => {
    const [start, count, step] = asked[axis] ?? [0, 1, 1];
    return [start, Math.max(Math.min(count, Math.ceil((length - start) / step)), 0), step];
  });
  const shape = ranges.map(([, count]) => count);
  if (sizeOf(shape) === sizeOf(array.shape)) return array;

  const result = NDArray.zeros(array.dtype, shape);
  const [from, to] = [bytesOf(array), bytesOf(result)];
  const { bytes } = DTYPES[array.dtype];
  let written = 0;
  const copy = (axis: number, offset: number): void => {
    const range = ranges[axis];
    if (!range) {
      for (let i = 0; i < bytes; i++) to[written++] = from[offset * bytes + i] as number;
      return;
    }
    const first = offset * (array.shape[axis] as number) + range[0];
    for (let i = 0; i < range[1]; i++) copy(axis + 1, first + i * range[2]);
  };
  copy(0, 0);
  return result;
}

/** A run with no finite element gives NaN. */
function envelope(array: NDArray, start: number, count: number, buckets: number): NDArray {
  const numberAt = numberReader(array);
  const bounds = new Float64Array(2 * buckets);
  const edge = (bucket: number): number =>
    Math.min(start + Math.floor((bucket * count) / buckets), sizeOf(array.shape));
  for (let bucket = 0; bucket < buckets; bucket++)
    bounds.set(extent(numberAt, edge(bucket), edge(bucket + 1)), 2 * bucket);
  return new NDArray("float64", [buckets, 2], bounds);
}

/** The least and the greatest of the finite elements from `start` up to `end`, or NaN twice. */
export function extent(numberAt: (offset: number) => number, start: number, end: number): [number, number] {
  let [least, greatest] = [Infinity, -Infinity];
  for (let offset = start; offset < end; offset++) {
    const value = numberAt(offset);
    if (value < least && value > -Infinity) least = value;
    if (value > greatest && value < Infinity) greatest = value;
  }
  return least <= greatest ? [least, greatest] : [NaN, NaN];
}
