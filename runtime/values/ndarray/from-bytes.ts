import { DTYPE_NAMES, DTYPES, parseDType } from "./dtype.js";
import { describeArray, NDArray, type Shape, sizeOf } from "./ndarray.js";

/** The buffer behind `bytes` if they have it to themselves, else a copy. Small replies share the socket's memory. */
export function ownBuffer(bytes: Uint8Array): ArrayBufferLike {
  const { buffer, byteOffset, byteLength } = bytes;
  return byteLength === buffer.byteLength ? buffer : buffer.slice(byteOffset, byteOffset + byteLength);
}

/** Makes an array of numpy's raw bytes, which it may take over. The shape is checked before anything is allocated. */
export function arrayFromBytes(numpyDType: string, shape: Shape, bytes: Uint8Array): NDArray {
  const parsed = parseDType(numpyDType);
  if (!parsed) {
    throw new Error(`dtype ${JSON.stringify(numpyDType.slice(0, 80))} is not one of ${DTYPE_NAMES.join(", ")}`);
  }
  const { dtype, bigEndian } = parsed;
  const { array, bytes: itemBytes } = DTYPES[dtype];
  const needed = sizeOf(shape) * itemBytes;
  if (bytes.length !== needed) {
    throw new Error(`${describeArray({ dtype, shape })} needs ${needed} bytes, and ${bytes.length} are stored`);
  }
  const buffer = ownBuffer(bytes);
  const width = array.BYTES_PER_ELEMENT;
  if (bigEndian && width > 1) swapBytes(new Uint8Array(buffer), width);
  return new NDArray(dtype, shape, new array(buffer));
}

function swapBytes(bytes: Uint8Array, width: number): void {
  for (let start = 0; start < bytes.length; start += width) {
    for (let low = start, high = start + width - 1; low < high; low++, high--) {
      const byte = bytes[low] as number;
      bytes[low] = bytes[high] as number;
      bytes[high] = byte;
    }
  }
}
