import type { DataByDType, DType } from "./dtype.js";

export type Shape = readonly number[];

/** What a write accepts for an ndarray: an `NDArray`, or any object with the same three properties. */
export interface NDArrayLike<D extends DType = DType, S extends Shape = Shape> {
  readonly dtype: D;
  readonly shape: S;
  readonly data: DataByDType[D] | (D extends "uint8" ? Uint8ClampedArray : never);
}

export function sizeOf(shape: Shape): number {
  return shape.includes(0) ? 0 : shape.reduce((size, length) => size * length, 1);
}
