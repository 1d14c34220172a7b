import { startContainerServer } from "./container-server.js";
import { binaryOf, type LocalOptions, startLocalServer } from "./local-server.js";
import { anySource, type ServerKind, type Source, sourceOf } from "./provision.js";
import type { TestServer } from "./test-server.js";

export type RedisOptions = Omit<LocalOptions, "config">;

/** Starts a private server: "json" has RedisJSON, and "plain" does not. */
export async function startRedis(kind: ServerKind, options: RedisOptions = {}): Promise<TestServer> {
  if (options.port !== undefined || options.dir !== undefined || options.persistent) {
    return startLocalServer(await binaryOf(kind), options);
  }
  return startFrom(await sourceOf(kind), options.args ?? []);
}

/** Starts whichever server can be had. It may be of either kind, and may be a container. */
export async function startAnyRedis(): Promise<TestServer> {
  return startFrom(await anySource(), []);
}

function startFrom(source: Source, args: readonly string[]): Promise<TestServer> {
  return "binary" in source ? startLocalServer(source.binary, { args }) : startContainerServer(source.image, args);
}
