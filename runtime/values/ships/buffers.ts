import { SerializationError } from "../errors.js";
import { SMALL_SHIP_BYTES } from "../limits.js";
import { type Bytes, platform } from "../platform.js";

// A large buffer of the user's is borrowed: it is sent from where it is. Only one of fixed length is, so it is either
// whole or has been transferred away, and `requireIntact` tells which.

/** Calls wait in their thousands, and longer text than this would fill the JavaScript heap. */
const MAX_HEAP_TEXT = 32 * 1024;

/** The large buffers that nobody else has. */
const own = new WeakSet<Uint8Array>();

export function isBorrowed(bytes: Uint8Array): boolean {
  return bytes.length > SMALL_SHIP_BYTES && !own.has(bytes);
}

export function isResizable({ buffer }: Uint8Array): boolean {
  return (buffer as { resizable?: boolean }).resizable === true;
}

/** Throws if the bytes are gone. */
export function requireIntact(bytes: Uint8Array, where?: () => string): void {
  try {
    // It checks the buffer and searches nothing. Node 20's optimised code can give the old length of such a view.
    Uint8Array.prototype.indexOf.call(bytes, 0, Infinity);
  } catch {
    const message = "its buffer was transferred before the call had settled, so nothing was written";
    throw new SerializationError(message, { path: where?.() });
  }
}

export function ownCopy(source: string | Uint8Array): Bytes {
  if (typeof source !== "string") requireIntact(source);
  const copy = platform.copy(source);
  if (copy.length > SMALL_SHIP_BYTES) own.add(copy);
  return copy;
}

/** An argument as a call keeps it. Small buffers are copied now, so that the caller may reuse them at once. */
export function kept(argument: string | Uint8Array): string | Uint8Array {
  if (typeof argument === "string") return argument.length > MAX_HEAP_TEXT ? ownCopy(argument) : argument;
  return argument.length > SMALL_SHIP_BYTES && !isResizable(argument) ? argument : ownCopy(argument);
}
