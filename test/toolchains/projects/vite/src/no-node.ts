import { binaryShip } from "reem-ts";
import type { Robot } from "../generated";

// @ts-expect-error: a page has no process
export type NoProcess = typeof process;
// @ts-expect-error: nor Buffer
export type NoBuffer = typeof Buffer;
// @ts-expect-error: nor Node's namespace
export type NoNamespace = NodeJS.Timeout;
export const timer: number = setTimeout(() => {});

// @ts-expect-error: the generated types are still exact
export const dtype: Robot["joints"]["dtype"] = "uint8";

export const ship = binaryShip<number>({
  label: "first",
  checkFit: () => false,
  encode: (value) => Uint8Array.of(value),
  // @ts-expect-error: the bytes are a Uint8Array
  decode: (bytes) => bytes.readUInt8(0),
});
