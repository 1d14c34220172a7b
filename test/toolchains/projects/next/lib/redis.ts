import { type Connection, connect } from "reem-ts";

const cache = globalThis as { redis?: Promise<Connection>; firstConnect?: unknown };

export function getRedis(): Promise<Connection> {
  cache.firstConnect ??= connect;
  cache.redis ??= connect();
  return cache.redis;
}

/** Whether the connection was made by another copy of the package than the caller's. */
export const isFromAnotherCopy = () => cache.firstConnect !== connect;
