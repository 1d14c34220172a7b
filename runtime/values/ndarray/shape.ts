import type { DataByDType, DType } from "./dtype.js";

export type Shape = readonly number[];

/** What a write accepts for an ndarray: an `NDArray`, or any object with the same three properties. */
export interface NDArrayLike<D extends DType = DType, S extends Shape = Shape> {
  /** The type of the elements, by its name in numpy, such as "float32". */
  readonly dtype: D;
  /** The length of each axis, such as `[480, 640, 3]`. */
  readonly shape: S;
  /** The elements in C order, in the typed array that suits the dtype. */
  readonly data: DataByDType[D] | (D extends "uint8" ? Uint8ClampedArray : never);
}

export function sizeOf(shape: Shape): number {
  return shape.includes(0) ? 0 : shape.reduce((size, length) => size * length, 1);
}
