import { mismatch } from "../../runtime/values/errors.js";
import { isPlainObject } from "../../runtime/values/model/describe.js";
import { type Complex, DTYPES, type DType } from "../../runtime/values/ndarray/dtype.js";
import { fromFloat16, toFloat16 } from "../../runtime/values/ndarray/float16.js";
import { describeArray, NDArray, type Shape, sizeOf } from "../../runtime/values/ndarray/ndarray.js";
import { isList, type Tree } from "../../runtime/values/tree/tree.js";

// An array's elements as nested JSON lists. JSON has no word for these, so they are strings.
const NOT_FINITE: readonly unknown[] = ["NaN", "Infinity", "-Infinity"];

export function elementsOf(array: NDArray): Tree {
  const isSingle = array.data instanceof Float32Array;
  const convert = (value: unknown): Tree => {
    if (Array.isArray(value)) return value.map(convert);
    if (typeof value === "object") return { re: convert((value as Complex).re), im: convert((value as Complex).im) };
    if (typeof value !== "number") return value as boolean | bigint;
    return Number.isFinite(value) ? (isSingle ? shortestSingle(value) : value) : String(value);
  };
  return convert(array.toArray());
}

/** 0.1 for the float32 nearest to it, which as a double is 0.10000000149011612. */
function shortestSingle(value: number): number {
  for (let digits = 6; digits <= 9 && value !== 0; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return short;
  }
  return value;
}

function overflows(value: number, dtype: DType): boolean {
  if (dtype === "float16") return !Number.isFinite(fromFloat16(toFloat16(value)));
  return !Number.isFinite(DTYPES[dtype].array === Float32Array ? Math.fround(value) : value);
}

/** `shape` is needed only where the lists cannot show it, as for (0, 3). */
export function arrayOf(elements: Tree, dtype: DType, shape?: Shape): NDArray {
  const isFloat = DTYPES[dtype].kind === "f" || DTYPES[dtype].kind === "c";
  const convert = (value: Tree | undefined): unknown => {
    if (isList(value)) return value.map(convert);
    if (isPlainObject(value)) return { re: convert(value.re as Tree), im: convert(value.im as Tree) };
    if (!isFloat) return value;
    if (NOT_FINITE.includes(value)) return Number(value);
    if (typeof value !== "number" && typeof value !== "bigint") return value;
    if (!overflows(Number(value), dtype)) return Number(value);
    // A number past even float64, such as 1e999, has lost its digits by now.
    const received = value === Infinity || value === -Infinity ? "a number too large for any dtype" : String(value);
    throw mismatch(undefined, `a value that ${dtype} holds`, received);
  };
  const array: NDArray = NDArray.from(convert(elements) as never, dtype);
  if (!shape || String(shape) === String(array.shape)) return array;
  if (sizeOf(shape) === 0 && array.data.length === 0) return NDArray.zeros(dtype, shape);
  throw new Error(`the lists make ${describeArray(array)}, not ${describeArray({ dtype, shape })}`);
}
