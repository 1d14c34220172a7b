import { DTYPES } from "../../runtime/values/ndarray/dtype.js";
import { arrayFromBytes } from "../../runtime/values/ndarray/from-bytes.js";
import { NDArray, type NDArrayLike } from "../../runtime/values/ndarray/ndarray.js";
import { parseTuple } from "../../runtime/values/ships/array-ship.js";
import { NPY_MAGIC, npyHeader } from "../../studio/arrays/npy-header.js";

// numpy's file format: the magic, a version, the header's length, a Python dict as text, then the raw elements.

const MAGIC = Buffer.from(NPY_MAGIC, "latin1");
const LENGTH_AT = MAGIC.length + 2;

export function isNpy(file: Buffer): boolean {
  return file.subarray(0, MAGIC.length).equals(MAGIC);
}

export function toNpy({ dtype, shape, data }: NDArrayLike): Buffer {
  return Buffer.concat([npyHeader({ dtype, shape }), new Uint8Array(data.buffer, data.byteOffset, data.byteLength)]);
}

export function fromNpy(file: Buffer): NDArray {
  const { header, elements } = split(file);
  const field = (name: string, value: RegExp): string => {
    const found = new RegExp(`["']${name}["']\\s*:\\s*(${value.source})`).exec(header)?.[1];
    if (found === undefined) throw new Error(`its header has no ${name}`);
    return found;
  };
  const descr = field("descr", /\[|["'][^"']*["']/);
  if (descr === "[") throw new Error("it holds a structured array; save each field as an array of its own");
  const shape = parseTuple(field("shape", /\([^)]*\)/).replace(/\s/g, ""));
  const dtype = descr.slice(1, -1);
  if (field("fortran_order", /True|False/) === "False") return arrayFromBytes(dtype, shape, elements);
  return fromFortranOrder(arrayFromBytes(dtype, shape, elements));
}

function split(file: Buffer): { header: string; elements: Buffer } {
  if (!isNpy(file)) throw new Error("it is not a .npy file; write one with numpy.save");
  const version = file[MAGIC.length] ?? 1;
  if (version < 1 || version > 3) throw new Error(`its format version is ${version}, and only 1 to 3 are known`);
  const width = version === 1 ? 2 : 4;
  const start = LENGTH_AT + width;
  const end = file.length < start ? Infinity : start + file.readUIntLE(LENGTH_AT, width);
  if (end > file.length) throw new Error("it ends inside its header");
  return { header: file.toString("latin1", start, end), elements: file.subarray(end) };
}

/** `stored` has the right shape, but its first index varies fastest. */
function fromFortranOrder(stored: NDArray): NDArray {
  const { dtype, shape } = stored;
  const array = NDArray.zeros(dtype, shape);
  // As bytes, since a NaN may lose its payload by passing through a number.
  const [from, to] = [new Uint8Array(stored.data.buffer), new Uint8Array(array.data.buffer)];
  const { bytes } = DTYPES[dtype];
  let written = 0;
  const copy = (axis: number, offset: number, stride: number): void => {
    const length = shape[axis];
    if (length === undefined) for (let i = 0; i < bytes; i++) to[written++] = from[offset + i] as number;
    else for (let i = 0; i < length; i++) copy(axis + 1, offset + i * stride, stride * length);
  };
  if (to.length > 0) copy(0, 0, bytes);
  return array;
}
