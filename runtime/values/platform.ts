import { deepEqual } from "./deep-equal.js";

/** A `Buffer` to a program that has Node's types, and a `Uint8Array` to any other. */
export type Bytes = typeof globalThis extends { Buffer: { isBuffer(value: unknown): value is infer B } }
  ? B
  : Uint8Array;

/** What Node does faster than a browser, or in a way that its users rely on. */
export interface Platform {
  /** New bytes, or the UTF-8 of a string. They may share their buffer with others. */
  copy(source: string | Uint8Array): Bytes;
  /** All of a buffer, without copying it. */
  view(buffer: ArrayBufferLike): Bytes;
  isBuffer(bytes: Uint8Array): boolean;
  text(bytes: Uint8Array): string;
  byteLength(text: string): number;
  deepEqual(a: unknown, b: unknown): boolean;
  readonly zlib?: {
    deflate(bytes: Uint8Array): Uint8Array;
    /** Undefined if the result would be longer than `limit`. */
    inflate(bytes: Uint8Array, limit: number): Uint8Array | undefined;
  };
}

/** The core asks this for all that differs between hosts. As it stands it works anywhere, and `node.ts` fills it in. */
export const platform: Platform = {
  copy: (source) => (typeof source === "string" ? new TextEncoder().encode(source) : new Uint8Array(source)) as Bytes,
  view: (buffer) => new Uint8Array(buffer) as Bytes,
  isBuffer: () => false,
  text: (bytes) => new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes),
  byteLength: (text) => new TextEncoder().encode(text).length,
  deepEqual,
};
