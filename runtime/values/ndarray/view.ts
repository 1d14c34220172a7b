import { ValidationError } from "../errors.js";
import { MAX_SHIP_BYTES, tooLarge } from "../limits.js";
import { type DataByDType, DTYPES, type DType } from "./dtype.js";
import { type NDArrayLike, type Shape, sizeOf } from "./shape.js";

/** How other libraries say where an array's elements lie in its data. */
interface Foreign extends NDArrayLike {
  /** npm's `ndarray`, in elements. */
  readonly stride?: unknown;
  /** stdlib, in elements, or numpy and its ports, in bytes. */
  readonly strides?: unknown;
  readonly offset?: unknown;
  readonly order?: unknown;
  /** Readers of npy files. */
  readonly fortranOrder?: unknown;
  readonly fortran_order?: unknown;
}

/** Where the first element lies, and the step along each axis, both in elements. */
export interface View {
  readonly offset: number;
  readonly strides: readonly number[];
}

const WAY_OUT = "copy its elements in C order, and pass { dtype, shape, data }";

/** Undefined if `data` is simply the elements in C order. It refuses a layout that is unsound or could mean two things. */
export function viewOf(array: Foreign, where?: () => string): View | undefined {
  const given = array.stride ?? array.strides;
  const offset = array.offset ?? 0;
  const order = array.order ?? (array.fortranOrder || array.fortran_order ? "F" : "C");
  if (given == null && offset === 0 && order === "C") return undefined;
  const refuse = (problem: string): never => {
    throw new ValidationError(`the array's ${problem}; ${WAY_OUT}`, { path: where?.() });
  };

  const { shape } = array;
  const { bytes } = DTYPES[array.dtype];
  const available = array.data.byteLength / bytes;
  const size = sizeOf(shape);
  // Only strides or an offset can account for data to spare.
  if (given == null && offset === 0 && available !== size) return undefined;
  if (size === 0) return available === 0 ? undefined : { offset: 0, strides: shape };

  const inC = shape.map((_, axis) => sizeOf(shape.slice(axis + 1)));
  let strides = given;
  if (given == null) {
    if (order === "F" || order === "column-major") strides = shape.map((_, axis) => sizeOf(shape.slice(0, axis)));
    else if (order === "C" || order === "row-major" || shape.length < 2) strides = inC;
    else return refuse("order is not known");
  } else if (shape.length === 0) {
    strides = [];
  } else if (given === inC[0] || given === (inC[0] as number) * bytes) {
    // An image may give the stride of a row alone. Any data to spare could be padding.
    if (available === size) strides = inC;
  }
  if (!isStrides(strides, shape) || typeof offset !== "number" || !Number.isSafeInteger(offset)) {
    return refuse("strides and offset are not whole numbers, with a stride for each axis");
  }

  const steps = strides;
  const isC = (unit: number): boolean =>
    shape.every((n, axis) => n === 1 || steps[axis] === (inC[axis] as number) * unit);
  if (offset === 0 && available === size && (isC(1) || isC(bytes))) return undefined;
  const isStdlib = order === "row-major" || order === "column-major";
  if (given != null && array.stride == null && !isStdlib && bytes > 1)
    return refuse("strides may count bytes or elements");

  const spans = shape.map((n, axis) => (n - 1) * (steps[axis] as number));
  const lowest = spans.reduce((sum, span) => sum + Math.min(span, 0), offset);
  const highest = spans.reduce((sum, span) => sum + Math.max(span, 0), offset);
  if (lowest < 0 || highest >= available) return refuse("strides and offset lead outside its data");
  if (size * bytes > MAX_SHIP_BYTES) throw tooLarge(where?.(), "the ship", size * bytes, MAX_SHIP_BYTES);
  return { offset, strides: steps };
}

/** The elements that a view shows, in C order. They are copied as integers, which keeps every bit of a NaN. */
export function gather({ dtype, shape, data }: NDArrayLike, { offset, strides }: View): DataByDType[DType] {
  const { array, bytes } = DTYPES[dtype];
  const Words = bytes === 1 ? Uint8Array : bytes === 2 ? Uint16Array : Uint32Array;
  const width = bytes / Words.BYTES_PER_ELEMENT;
  const from = new Words(data.buffer as ArrayBuffer, data.byteOffset, data.byteLength / Words.BYTES_PER_ELEMENT);
  const to = new Words(sizeOf(shape) * width);
  let filled = 0;
  const copy = (axis: number, start: number): void => {
    const length = shape[axis] ?? 1;
    const stride = strides[axis] ?? 0;
    for (let i = 0, at = start; i < length; i++, at += stride) {
      if (axis + 1 < shape.length) copy(axis + 1, at);
      else for (let word = 0; word < width; word++) to[filled++] = from[at * width + word] as number;
    }
  };
  if (to.length > 0) copy(0, offset);
  return new array(to.buffer);
}

function isStrides(strides: unknown, shape: Shape): strides is readonly number[] {
  return (
    Array.isArray(strides) && strides.length === shape.length && shape.every((_, i) => Number.isSafeInteger(strides[i]))
  );
}
