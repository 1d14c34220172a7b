import { DTYPES } from "../../runtime/values/ndarray/dtype.js";
import type { NDArrayLike } from "../../runtime/values/ndarray/ndarray.js";
import { formatTuple } from "../../runtime/values/ships/array-ship.js";

export const NPY_MAGIC = "\x93NUMPY";
/** The magic, the format's version, and the length of the rest. */
const LEAD_BYTES = NPY_MAGIC.length + 4;
/** numpy pads the header to this, so that the elements can be mapped into memory. */
const ALIGNMENT = 64;

/** What goes before the raw elements in a .npy file. */
export function npyHeader({ dtype, shape }: Pick<NDArrayLike, "dtype" | "shape">): Uint8Array<ArrayBuffer> {
  const { kind, bytes } = DTYPES[dtype];
  const descr = `${bytes === 1 ? "|" : "<"}${kind}${bytes}`;
  const dict = `{'descr': '${descr}', 'fortran_order': False, 'shape': ${formatTuple(shape)}, }`;
  const length = Math.ceil((LEAD_BYTES + dict.length + 1) / ALIGNMENT) * ALIGNMENT - LEAD_BYTES;
  const text = `${NPY_MAGIC}${String.fromCharCode(1, 0, length & 255, length >> 8)}${dict.padEnd(length - 1)}\n`;
  return Uint8Array.from(text, (char) => char.charCodeAt(0));
}
