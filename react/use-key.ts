import type { Typed } from "../runtime/codegen/store-nodes.js";
import { mismatch } from "../runtime/values/errors.js";
import { MAX_TIMER_MS } from "../runtime/values/limits.js";
import { checkOptions } from "../runtime/values/options.js";
import { followKey, type Pollable } from "./key-follower.js";
import type { Result } from "./result.js";
import { type Kind, useShared } from "./use-shared.js";

/** The options of `useKey`. */
export interface KeyOptions {
  /** How long to wait between one read and the next. The default is 1000, and `Infinity` reads once. */
  readonly pollMs?: number | undefined;
}

const DEFAULT_POLL_MS = 1000;
const KEY: Kind<Pollable, number> = { expected: "a store's node", method: "exists", follow: followKey };

/**
 * The value of a key, or of a path under it. A write to a key announces nothing, so this polls. With no node it is
 * "loading".
 *
 * @example
 * import { useKey } from "reem-ts/react";
 *
 * function Name() {
 *   return useKey(store.robot.name, { pollMs: 500 }).data ?? "unnamed";
 * }
 */
export function useKey<T>(
  node: Typed<T | undefined, unknown, unknown, unknown> | undefined,
  options?: KeyOptions,
): Result<T> {
  checkOptions(options, ["pollMs"], "useKey()");
  const { pollMs = DEFAULT_POLL_MS } = options ?? {};
  if (typeof pollMs !== "number" || !(pollMs >= 1 && (pollMs <= MAX_TIMER_MS || pollMs === Infinity))) {
    throw mismatch(undefined, `a pollMs from 1 to ${MAX_TIMER_MS}, or Infinity`, String(pollMs));
  }
  return useShared(KEY, node as Pollable | undefined, pollMs) as Result<T>;
}
