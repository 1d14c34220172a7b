// biome-ignore lint/style/noRestrictedImports: users' ships are written against these types, and no code comes with them
import type { ChainableCommander } from "ioredis";

/** Queues Redis commands, spelled as in an ioredis pipeline: `client.hset(key, { a: 1 })`, `client.call("GET", key)`. */
export type ShipClient = Omit<ChainableCommander, "exec" | "multi" | "discard" | "watch" | "unwatch" | "length">;
