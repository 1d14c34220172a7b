import { expect } from "vitest";

/** Below this, vitest's own walk over the elements is quick enough. */
const LARGE_BYTES = 4096;

const isLarge = (value: unknown): value is ArrayBufferView =>
  ArrayBuffer.isView(value) && value.byteLength >= LARGE_BYTES;
const bytesOf = ({ buffer, byteOffset, byteLength }: ArrayBufferView) => Buffer.from(buffer, byteOffset, byteLength);

// Large arrays of one class with the same bytes are equal. Any other pair is left to vitest, which takes a second for
// each megabyte, so a difference is judged and shown as usual.
expect.addEqualityTesters([
  (a, b) => (isLarge(a) && isLarge(b) && a.constructor === b.constructor && bytesOf(a).equals(bytesOf(b))) || undefined,
]);
