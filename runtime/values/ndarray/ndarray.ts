import { mismatch, ValidationError } from "../errors.js";
import { isUint8Array, shareAcrossCopies } from "../kinds.js";
import { type DataByDType, DTYPE_NAMES, DTYPES, type DType, type Element, isDType } from "./dtype.js";
import { readElement, writeElement } from "./elements.js";
import { elementsFromJson, elementsToJson, spellForStringify } from "./json.js";
import { type NDArrayLike, type Shape, sizeOf } from "./shape.js";
import { gather, viewOf } from "./view.js";

export { type NDArrayLike, type Shape, sizeOf };

type Index<S extends Shape> = { -readonly [K in keyof S]: number };

type Nested<T, S extends Shape> = S extends readonly []
  ? T
  : S extends readonly [number, ...infer Rest extends Shape]
    ? Nested<T, Rest>[]
    : unknown;

type Input<D extends DType> = Element<D> | (D extends "int64" | "uint64" ? number : never);
type NestedInput<T> = T | readonly NestedInput<T>[];

type ShapeOf<T> = T extends readonly (infer Item)[] ? readonly [T["length"], ...ShapeOf<Item>] : readonly [];

/** numpy's own bound on the number of dimensions. */
const MAX_RANK = 64;

/**
 * A dense array in C order, as numpy holds one.
 *
 * @example
 * const image = NDArray.zeros("uint8", [480, 640, 3]);
 * image.set(10, 20, 0, 255);
 * image.get(10, 20, 0); // 255
 */
export class NDArray<D extends DType = DType, const S extends Shape = Shape> {
  /** The type of the elements, by its name in numpy, such as "float32". */
  readonly dtype: D;
  /** The length of each axis, such as `[480, 640, 3]`. */
  readonly shape: S;
  /** The elements. float16 is held as raw bits, and complex numbers as real, imaginary pairs. */
  readonly data: DataByDType[D];

  // Bundlers rename a class that refers to itself, and the name shows whenever an array is logged.
  static {
    Object.defineProperty(NDArray, "name", { value: "NDArray" });
    shareAcrossCopies(NDArray, "NDArray");
  }

  /** Wraps `data` without copying it. */
  constructor(dtype: D, shape: S, data: NDArrayLike<D>["data"]) {
    checkArray({ dtype, shape, data });
    this.dtype = dtype;
    this.shape = shape.slice() as Shape as S;
    const clamped = data instanceof Uint8ClampedArray;
    this.data = (clamped ? new Uint8Array(data.buffer, data.byteOffset, data.length) : data) as DataByDType[D];
  }

  /** Makes an array of this dtype and shape, filled with zeros. */
  static zeros<D extends DType, const S extends Shape>(dtype: D, shape: S): NDArray<D, S> {
    checkLayout(dtype, shape);
    const { array, bytes } = DTYPES[dtype];
    return new NDArray(dtype, shape, new array((sizeOf(shape) * bytes) / array.BYTES_PER_ELEMENT) as DataByDType[D]);
  }

  /** Copies nested lists. Ragged lists are refused, and so are values that an integer dtype cannot hold. */
  static from<D extends DType, const T extends NestedInput<Input<D>>>(nested: T, dtype: D): NDArray<D, ShapeOf<T>> {
    const shape: number[] = [];
    for (let level: unknown = nested; Array.isArray(level) && shape.length <= MAX_RANK; level = level[0]) {
      shape.push(level.length);
    }
    const array = NDArray.zeros(dtype, shape);
    let offset = 0;
    const fill = (level: unknown, axis: number): void => {
      if (axis === shape.length) writeElement(array, offset++, level);
      else if (Array.isArray(level) && level.length === shape[axis]) for (const item of level) fill(item, axis + 1);
      else throw new ValidationError(`the lists are ragged: axis ${axis} should have length ${shape[axis]} throughout`);
    };
    fill(nested, 0);
    return array as NDArray<D, Shape> as NDArray<D, ShapeOf<T>>;
  }

  /** Reads what `toJSON` gives. The shape may be left out, except where the lists cannot show it, as for (0, 3). */
  static fromJSON(json: unknown): NDArray {
    const { dtype, shape, $array: elements } = (json ?? {}) as { dtype: DType; shape?: Shape; $array?: unknown };
    if (elements === undefined) throw new ValidationError("an array's JSON needs its elements, as `$array`");
    checkLayout(dtype, shape ?? []);
    const array: NDArray = NDArray.from(elementsFromJson(elements, dtype) as never, dtype);
    if (!shape || String(shape) === String(array.shape)) return array;
    if (sizeOf(shape) === 0 && array.data.length === 0) return NDArray.zeros(dtype, shape);
    throw new ValidationError(`the lists make ${describeArray(array)}, not ${describeArray({ dtype, shape })}`);
  }

  /** The element at one index for each axis. A negative index counts from the end. */
  get(...index: Index<S>): Element<D> {
    return readElement(this, offsetOf(this, index)) as Element<D>;
  }

  /** Sets an element: one index for each axis, then the value. */
  set(...indexAndValue: [...Index<S>, Input<D>]): void {
    writeElement(this, offsetOf(this, indexAndValue.slice(0, -1) as number[]), indexAndValue.at(-1));
  }

  /** The elements as nested lists, as numpy's `tolist` gives them. */
  toArray(): Nested<Element<D>, S> {
    let offset = 0;
    const build = (axis: number): unknown => {
      const length = this.shape[axis];
      return length === undefined ? readElement(this, offset++) : Array.from({ length }, () => build(axis + 1));
    };
    return build(0) as Nested<Element<D>, S>;
  }

  /** What `JSON.stringify` writes, which is also what `reem get --json` prints. `NDArray.fromJSON` reads it back. */
  toJSON(): {
    /** The type of the elements, by its name in numpy, such as "float32". */
    dtype: D;
    /** The length of each axis, such as `[480, 640, 3]`. */
    shape: S;
    /** The elements, as nested lists. */
    $array: unknown;
  } {
    return {
      dtype: this.dtype,
      shape: this.shape,
      $array: elementsToJson(this.toArray(), this.dtype, spellForStringify),
    };
  }
}

function offsetOf(array: NDArrayLike, index: readonly number[]): number {
  const fits = (i: number, length = 0): boolean => Number.isInteger(i) && i >= -length && i < length;
  if (index.length !== array.shape.length || !index.every((i, axis) => fits(i, array.shape[axis]))) {
    throw new ValidationError(`[${index.join(", ")}] is not an index of ${describeArray(array)}`);
  }
  return array.shape.reduce((offset, length, axis) => offset * length + (((index[axis] ?? 0) + length) % length), 0);
}

/**
 * A reviver for `JSON.parse`, which makes an `NDArray` wherever `JSON.stringify` wrote one.
 *
 * @example
 * import { NDArray, reviveArrays } from "reem-ts";
 *
 * const text = JSON.stringify({ joints: NDArray.zeros("float64", [7]) });
 * const { joints } = JSON.parse(text, reviveArrays);
 */
export function reviveArrays(_name: string, value: unknown): unknown {
  const isArray =
    typeof value === "object" && value !== null && Object.keys(value).sort().join() === "$array,dtype,shape";
  return isArray ? NDArray.fromJSON(value) : value;
}

/** What a schema asks of an array. `null` is any length. */
interface Layout {
  readonly dtype?: DType | undefined;
  readonly shape?: readonly (number | null)[] | undefined;
}

export function fitsLayout(array: NDArrayLike, { dtype = array.dtype, shape = array.shape }: Layout): boolean {
  const fitsAxis = (length: number | null, axis: number): boolean => length === null || length === array.shape[axis];
  return dtype === array.dtype && shape.length === array.shape.length && shape.every(fitsAxis);
}

/** `float64[7]`, or `array[?, 3]` for what a schema leaves open. */
export function describeArray(array: Layout): string {
  const dimensions = array.shape?.map((length) => length ?? "?").join(", ") ?? "...";
  return `${array.dtype ?? "array"}[${dimensions}]`;
}

/** Whether a value sets out to be an array. `checkArray` says whether it is a sound one. */
export function isArrayLike(value: unknown): value is NDArrayLike {
  const array = value as NDArrayLike | null | undefined;
  return typeof array?.dtype === "string" && Array.isArray(array.shape) && ArrayBuffer.isView(array.data);
}

/** A sound array as an `NDArray`, which is what a reader will see. Only a view with strides is copied. */
export function asNDArray(array: NDArrayLike): NDArray {
  if (array instanceof NDArray) return array;
  const view = viewOf(array);
  return new NDArray(array.dtype, array.shape, view ? gather(array, view) : array.data);
}

/** Bytes as the uint8 array that Python takes them for. Any other value is given back. */
export function bytesAsArray(value: unknown): unknown {
  return isUint8Array(value) ? new NDArray("uint8", [value.length], value) : value;
}

function checkLayout(dtype: DType, shape: Shape, where?: () => string): void {
  if (!isDType(dtype)) throw mismatch(where?.(), `a dtype (${DTYPE_NAMES.join(", ")})`, String(dtype));
  if (!Array.isArray(shape) || shape.length > MAX_RANK || !shape.every((n) => Number.isSafeInteger(n) && n >= 0)) {
    throw mismatch(where?.(), `a shape of up to ${MAX_RANK} whole numbers`, `[${String(shape).slice(0, 80)}]`);
  }
}

export function checkArray(array: NDArrayLike, where?: () => string): void {
  checkLayout(array.dtype, array.shape, where);
  const { array: holder, bytes } = DTYPES[array.dtype];
  // By tag rather than by class, since test runners hand over typed arrays from another realm.
  const tag: string | undefined = array.data?.[Symbol.toStringTag];
  if (tag !== holder.name && !(array.dtype === "uint8" && tag === "Uint8ClampedArray")) {
    throw mismatch(where?.(), `${array.dtype} data in a ${holder.name}`, tag ?? "no typed array");
  }
  if (!(array instanceof NDArray) && viewOf(array, where)) return;
  const length = (sizeOf(array.shape) * bytes) / holder.BYTES_PER_ELEMENT;
  if (array.data.length !== length) {
    throw mismatch(where?.(), `${length} values for ${describeArray(array)}`, String(array.data.length));
  }
}
