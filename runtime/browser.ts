/// <reference lib="esnext.disposable" preserve="true" />

// `reem-ts` under the `browser` export condition.

import type { Backend, BackendSettings } from "./backend.js";
import { GATEWAY_CLIENT_OPTIONS, type GatewayClientOptions, isGateway } from "./backends/gateway/options.js";
import { type CommonOptions, type Connection, openConnection } from "./client/connection.js";
import { UnsupportedError } from "./values/errors.js";

export * from "./portable.js";
/** The options of `connect` in a page. */
export interface ConnectOptions extends CommonOptions, GatewayClientOptions {}
/** Where a page can connect: a gateway's `ws://` or `wss://` URL, or `memory://`. */
export type ConnectTarget = string;

declare const WebSocket: new (url: string) => unknown;

/**
 * Connects to a gateway, at `ws://` or `wss://`, or to data in this page's memory, at `memory://`.
 *
 * @example
 * await using redis = await connect("ws://robot.local:8080", { token: "secret" });
 */
export async function connect(target?: ConnectTarget, options: ConnectOptions = {}): Promise<Connection> {
  // A page uses one or the other, and loads only that.
  if (isGateway(target)) {
    const { connectGateway, RemoteMirror } = await import("./backends/gateway/connect-gateway.js");
    const openBackend = (settings: BackendSettings): Promise<Backend> =>
      connectGateway(target, options, settings, (url) => new WebSocket(url));
    return openConnection(options, GATEWAY_CLIENT_OPTIONS, openBackend, { Mirror: RemoteMirror });
  }
  if (typeof target !== "string" || !target.startsWith("memory://")) {
    // Not the target itself, which may hold a password.
    throw new UnsupportedError("a page cannot reach Redis; connect to a gateway's ws:// URL, or to memory://");
  }
  const { MemoryBackend, Mirror } = await import("./in-memory.js");
  return openConnection(options, GATEWAY_CLIENT_OPTIONS, (settings) => new MemoryBackend(target, settings), { Mirror });
}
