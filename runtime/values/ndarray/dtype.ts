/** The typed array that holds each dtype. float16 is held as its raw bits, complex numbers as real, imaginary pairs. */
export interface DataByDType {
  bool: Uint8Array;
  int8: Int8Array;
  int16: Int16Array;
  int32: Int32Array;
  int64: BigInt64Array;
  uint8: Uint8Array;
  uint16: Uint16Array;
  uint32: Uint32Array;
  uint64: BigUint64Array;
  float16: Uint16Array;
  float32: Float32Array;
  float64: Float64Array;
  complex64: Float32Array;
  complex128: Float64Array;
}

/** The type of an array's elements, by its name in numpy. */
export type DType = keyof DataByDType;

/** An element of a `complex64` or `complex128` array. */
export interface Complex {
  /** The real part. */
  readonly re: number;
  /** The imaginary part. */
  readonly im: number;
}

/** What `get` returns and `set` takes for a dtype. */
export type Element<D extends DType> = D extends "bool"
  ? boolean
  : D extends "int64" | "uint64"
    ? bigint
    : D extends "complex64" | "complex128"
      ? Complex
      : number;

interface DTypeInfo {
  readonly array: {
    new (source: number | ArrayBufferLike): DataByDType[DType];
    readonly name: string;
    readonly BYTES_PER_ELEMENT: number;
  };
  /** numpy's kind letter, as in `<f4`. */
  readonly kind: "b" | "i" | "u" | "f" | "c";
  readonly bytes: number;
}

export const DTYPES: Readonly<Record<DType, DTypeInfo>> = {
  bool: { array: Uint8Array, kind: "b", bytes: 1 },
  int8: { array: Int8Array, kind: "i", bytes: 1 },
  int16: { array: Int16Array, kind: "i", bytes: 2 },
  int32: { array: Int32Array, kind: "i", bytes: 4 },
  int64: { array: BigInt64Array, kind: "i", bytes: 8 },
  uint8: { array: Uint8Array, kind: "u", bytes: 1 },
  uint16: { array: Uint16Array, kind: "u", bytes: 2 },
  uint32: { array: Uint32Array, kind: "u", bytes: 4 },
  uint64: { array: BigUint64Array, kind: "u", bytes: 8 },
  float16: { array: Uint16Array, kind: "f", bytes: 2 },
  float32: { array: Float32Array, kind: "f", bytes: 4 },
  float64: { array: Float64Array, kind: "f", bytes: 8 },
  complex64: { array: Float32Array, kind: "c", bytes: 8 },
  complex128: { array: Float64Array, kind: "c", bytes: 16 },
};

export const DTYPE_NAMES = Object.keys(DTYPES) as readonly DType[];

export function isDType(name: unknown): name is DType {
  return typeof name === "string" && Object.hasOwn(DTYPES, name);
}

/** Reads numpy's name for a dtype (`int16`) or its type string (`>i2`). Undefined for those that we cannot hold. */
export function parseDType(text: string): { dtype: DType; bigEndian: boolean } | undefined {
  if (isDType(text)) return { dtype: text, bigEndian: false };
  const [, order, code] = /^([<>|=]?)(\w+)$/.exec(text) ?? [];
  const dtype = DTYPE_NAMES.find((name) => DTYPES[name].kind + DTYPES[name].bytes === code);
  return dtype && { dtype, bigEndian: order === ">" };
}
