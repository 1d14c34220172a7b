import { mismatch } from "../errors.js";
import { type Complex, type DataByDType, DTYPES, type DType } from "./dtype.js";
import { fromFloat16, toFloat16 } from "./float16.js";

// One element of an array, by its offset in C order.

interface Elements {
  readonly dtype: DType;
  readonly data: DataByDType[DType];
}

export function readElement({ dtype, data }: Elements, offset: number): unknown {
  if (DTYPES[dtype].kind === "c") return { re: data[2 * offset], im: data[2 * offset + 1] };
  const raw = data[offset];
  return dtype === "bool" ? raw !== 0 : dtype === "float16" ? fromFloat16(raw as number) : raw;
}

export function writeElement(array: Elements, offset: number, value: unknown): void {
  const { kind, bytes } = DTYPES[array.dtype];
  const data: { [offset: number]: number | bigint } = array.data;
  if (kind === "b" && typeof value === "boolean") {
    data[offset] = Number(value);
  } else if (kind === "f" && typeof value === "number") {
    data[offset] = bytes === 2 ? toFloat16(value) : value;
  } else if (kind === "c" && isComplex(value)) {
    data[2 * offset] = value.re;
    data[2 * offset + 1] = value.im;
  } else if ((kind === "i" || kind === "u") && fitsInteger(value, bytes * 8, kind === "i")) {
    data[offset] = bytes === 8 ? BigInt(value) : Number(value);
  } else {
    throw mismatch(undefined, `a value that ${array.dtype} holds`, typeof value === "object" ? "object" : `${value}`);
  }
}

function isComplex(value: unknown): value is Complex {
  return typeof (value as Complex | null)?.re === "number" && typeof (value as Complex).im === "number";
}

function fitsInteger(value: unknown, bits: number, signed: boolean): value is number | bigint {
  if (typeof value !== "bigint" && !Number.isSafeInteger(value)) return false;
  const end = 2 ** (signed ? bits - 1 : bits);
  return (value as number) >= (signed ? -end : 0) && (value as number) < end;
}
