import { once } from "node:events";
import { createServer, type IncomingMessage, type Server, STATUS_CODES } from "node:http";
import type { Duplex } from "node:stream";
import { Server as TlsServer } from "node:tls";
import { WebSocketServer } from "ws";
import { CLOSE } from "../runtime/backends/gateway/protocol.js";
import { type Connection, engineOf } from "../runtime/client/connection.js";
import { Engine } from "../runtime/client/engine.js";
import { EntryLookup } from "../runtime/client/entry-lookup.js";
import type { Contract } from "../runtime/values/entry.js";
import { ConnectionError, messageOf, mismatch, UnsupportedError } from "../runtime/values/errors.js";
import { describeValue } from "../runtime/values/model/describe.js";
import type { Directory } from "./access.js";
import type { Grant, NoStrangers } from "./grant.js";
import { type GatewayOptions, type GatewaySettings, parseOptions, type Visitor } from "./options.js";
import { SharedFetches } from "./shared-fetches.js";
import { Visit } from "./visit.js";

/** A running gateway, as `serveGateway` returns it. */
export interface Gateway extends AsyncDisposable {
  /** What to give to `connect`. On a server of your own, it is known once that listens. */
  readonly url: string;
  /**
   * Ends the links of the clients that `which` picks, or of all. They are served nothing new from the moment of the call.
   * Each connects again by itself, and so is put to `authorize` again: this is how a grant is withdrawn or changed.
   *
   * @example
   * import { serveGateway } from "reem-ts/gateway";
   *
   * const tokens = new Set(["a", "b"]);
   * const gateway = await serveGateway(redis, {}, { port: 0, authorize: ({ token = "" }) => tokens.has(token) && {} });
   * tokens.delete("a");
   * await gateway.disconnect(({ token }) => token === "a");
   */
  disconnect(which?: (visitor: Visitor) => boolean): Promise<void>;
  /** Answers the calls that have started, and ends every link. The connection and a server of your own stay open. */
  close(): Promise<void>;
}

/**
 * Serves a contract to pages, over WebSocket. They reach it with `connect(gateway.url, { token })`, and use the same
 * generated classes. It closes with its connection.
 *
 * @example
 * import { serveGateway } from "reem-ts/gateway";
 * import { contract } from "./generated/index.js";
 *
 * await using gateway = await serveGateway(redis, contract, {
 *   port: 8080,
 *   origins: ["http://localhost:5173"],
 *   authorize: ({ token }) => token === "secret" && { read: true, write: { command: true } },
 * });
 */
export async function serveGateway<C extends Contract, G extends Grant<C> = Grant<C>>(
  connection: Connection,
  contract: C,
  options: GatewayOptions<C, G> & NoStrangers<C, G>,
): Promise<Gateway> {
  const engine: unknown = engineOf(connection);
  if (!(engine instanceof Engine))
    throw new UnsupportedError(
      "the connection is from another copy of reem-ts; import connect from beside serveGateway",
    );
  if (engine.backend.hasContract) throw new UnsupportedError("a gateway needs a connection to Redis or memory://");
  if (typeof contract !== "object" || contract === null)
    throw mismatch(undefined, "the contract that the generated index exports", describeValue(contract));
  return serveDirectory(new EntryLookup(engine, contract), parseOptions(options as GatewayOptions));
}

/** @internal */
export async function serveDirectory(directory: Directory, settings: GatewaySettings): Promise<Gateway> {
  const { engine } = directory;
  const { admits, path, limits } = settings;
  const server = settings.server ?? (await listen(settings));
  const visits = new Map<string, Visit>();
  const setup = { directory, settings, visits, fetches: new SharedFetches(engine.backend) };
  const upgrader = new WebSocketServer({
    noServer: true,
    clientTracking: false,
    autoPong: false,
    maxPayload: Math.max(limits.jsonBytes, limits.binaryBytes),
  });

  const onUpgrade = (request: IncomingMessage, stream: Duplex, head: Buffer): void => {
    if (request.url?.split("?")[0] !== path) {
      // Another listener may take it, and Node leaves open a request that nobody does.
      if (server.listenerCount("upgrade") === 1) refuse(stream, 404);
    } else if (!admits(request)) {
      refuse(stream, 403);
    } else if (visits.size >= limits.clients) {
      refuse(stream, 503);
    } else {
      upgrader.handleUpgrade(request, stream, head, (socket) => {
        const visit = new Visit(socket, request, setup);
        visits.set(visit.link, visit);
        void visit.closed.then(() => visits.delete(visit.link));
      });
    }
  };
  const end = async (chosen: Iterable<Visit>, reason: string): Promise<void> => {
    await Promise.all(Array.from(chosen, (visit) => visit.end(CLOSE.goingAway, reason)));
  };

  let closing: Promise<void> | undefined;
  const close = (): Promise<void> => {
    closing ??= (async () => {
      engine.subscriptions.delete(gateway);
      server.off("upgrade", onUpgrade);
      const stopped = !settings.server && once(server.close(), "close");
      await end(visits.values(), "the gateway has closed");
      if (stopped) server.closeAllConnections();
      await stopped;
    })();
    return closing;
  };
  const ownUrl = settings.server ? undefined : urlOf(server, path);
  const gateway: Gateway = {
    get url() {
      return ownUrl ?? urlOf(server, path);
    },
    async disconnect(which = () => true) {
      // One that has yet to say hello has yet to be authorized.
      const chosen = [...visits.values()].filter(({ visitor }) => visitor && which(visitor));
      await end(chosen, "the gateway has ended this link");
    },
    close,
    [Symbol.asyncDispose]: close,
  };
  server.on("upgrade", onUpgrade);
  engine.subscriptions.add(gateway);
  if (engine.status !== "closed") return gateway;
  await close();
  throw new ConnectionError("the connection is closed");
}

async function listen({ port, host }: GatewaySettings): Promise<Server> {
  const server = createServer((_, response) => {
    response.writeHead(426, { "content-type": "text/plain", upgrade: "websocket" });
    response.end("This is a reem-ts gateway. Reach it with connect(), at its ws:// URL.\n");
  });
  await once(server.listen(port, host), "listening").catch((cause: unknown) => {
    throw new ConnectionError(`the gateway cannot listen on port ${port} of ${host}: ${messageOf(cause)}`, { cause });
  });
  return server;
}

function urlOf(server: Server, path: string): string {
  const bound = server.address();
  if (!bound || typeof bound === "string") throw new ConnectionError("the server is not listening on a port");
  const { address, port } = bound;
  const host =
    address === "::" || address === "0.0.0.0" ? "localhost" : address.includes(":") ? `[${address}]` : address;
  return `${server instanceof TlsServer ? "wss" : "ws"}://${host}:${port}${path === "/" ? "" : path}`;
}

function refuse(stream: Duplex, status: number): void {
  stream.on("error", () => {});
  stream.end(`HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nConnection: close\r\nContent-Length: 0\r\n\r\n`, () =>
    stream.destroy(),
  );
}
