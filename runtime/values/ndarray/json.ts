import { mismatch } from "../errors.js";
import { type Complex, DTYPES, type DType } from "./dtype.js";
import { fromFloat16, toFloat16 } from "./float16.js";

// An array's elements as nested JSON lists. What JSON, or `JSON.stringify`, has no word for is a string.

const NUMBERS_AS_TEXT: readonly unknown[] = ["NaN", "Infinity", "-Infinity", "-0"];

/** `spell` has the last word on each finite number and each bigint. */
export function elementsToJson(
  nested: unknown,
  dtype: DType,
  spell = (value: number | bigint): unknown => value,
): unknown {
  const isSingle = DTYPES[dtype].array === Float32Array;
  const convert = (value: unknown): unknown => {
    if (Array.isArray(value)) return value.map(convert);
    if (typeof value === "object") return { re: convert((value as Complex).re), im: convert((value as Complex).im) };
    if (typeof value !== "number") return typeof value === "bigint" ? spell(value) : value;
    return Number.isFinite(value) ? spell(isSingle ? shortestSingle(value) : value) : String(value);
  };
  return convert(nested);
}

/** `JSON.stringify` throws on a bigint, and drops the sign of zero. */
export function spellForStringify(value: number | bigint): unknown {
  if (typeof value === "number") return Object.is(value, -0) ? "-0" : value;
  return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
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

/** Nested lists as `NDArray.from` takes them. */
export function elementsFromJson(elements: unknown, dtype: DType): unknown {
  const { kind, bytes } = DTYPES[dtype];
  const convert = (value: unknown): unknown => {
    if (Array.isArray(value)) return value.map(convert);
    if (typeof value === "object" && value)
      return { re: convert((value as Complex).re), im: convert((value as Complex).im) };
    if (kind !== "f" && kind !== "c")
      return bytes === 8 && typeof value === "string" && /^-?\d{16,20}$/.test(value) ? BigInt(value) : value;
    if (NUMBERS_AS_TEXT.includes(value)) return Number(value);
    if (typeof value !== "number" && typeof value !== "bigint") return value;
    if (!overflows(Number(value), dtype)) return Number(value);
    // A number past even float64, such as 1e999, has lost its digits by now.
    const received = value === Infinity || value === -Infinity ? "a number too large for any dtype" : String(value);
    throw mismatch(undefined, `a value that ${dtype} holds`, received);
  };
  return convert(elements);
}
