import { followChannel, type Listenable } from "./channel-follower.js";
import type { Result } from "./result.js";
import { type Kind, useShared } from "./use-shared.js";

/** A subscriber's node, or a family's `all`. */
interface ChannelNode<T> {
  /** Starts the subscription that the hook follows. */
  listen(...args: never): Promise<{
    /** The latest value, which the hook returns as `data`. */
    value(): T | undefined;
  }>;
}

const CHANNEL: Kind<Listenable, undefined> = {
  expected: "a subscriber's node, or a family's all",
  method: "listen",
  follow: followChannel,
};

/**
 * The latest value of a channel, of a path under it, or of a family's `all`. With no node it is "loading".
 *
 * @example
 * import { useChannel } from "reem-ts/react";
 *
 * function Speed() {
 *   const { data, status } = useChannel(subscriber.command.speed);
 *   return status === "live" ? data.toFixed(1) : status;
 * }
 */
export function useChannel<T>(node: ChannelNode<T> | undefined): Result<T> {
  return useShared(CHANNEL, node as Listenable | undefined, undefined) as Result<T>;
}
