import type { IncomingMessage, Server } from "node:http";
import type { Contract } from "../runtime/values/entry.js";
import { mismatch, ValidationError } from "../runtime/values/errors.js";
import { describeValue } from "../runtime/values/model/describe.js";
import { checkOptions } from "../runtime/values/options.js";
import type { MoreCalls } from "./client.js";
import type { Grant } from "./grant.js";
import { type GatewayLimits, parseLimits } from "./limits.js";

/** A client, as it presented itself. */
export interface Visitor {
  /** The token that the client gave to `connect`. */
  readonly token: string | undefined;
  /** The request that opened its socket, with its cookies, headers and address. */
  readonly request: IncomingMessage;
}

type Refusal = false | null | undefined | "" | 0;

/** The options of `serveGateway`: where to listen, and who may do what. */
export interface GatewayOptions<C extends Contract = Contract, G extends Grant<C> = Grant<C>> {
  /** Says what a client may read and write. Anything falsy refuses it. It is asked again each time a client reconnects. */
  authorize(visitor: Visitor): G | Refusal | PromiseLike<G | Refusal>;
  /** The pages that may connect, such as `"http://localhost:5173"`. A client with no Origin is left to `authorize`. */
  readonly origins?: readonly string[] | undefined;
  /** The port to listen on. 0 picks a free one. Give this or `server`. */
  readonly port?: number | undefined;
  /** The address to listen on. The default is `"127.0.0.1"`, which other machines cannot reach. */
  readonly host?: string | undefined;
  /** An HTTP or HTTPS server of your own to share. The gateway takes only the WebSocket requests for `path`. */
  readonly server?: Server | undefined;
  /** The URL path that takes WebSocket requests. The default is `"/"`. */
  readonly path?: string | undefined;
  /** Changes how many clients there may be, and how much each may ask for. */
  readonly limits?: Partial<GatewayLimits> | undefined;
}

/** @internal */
export interface GatewaySettings extends Pick<GatewayOptions, "authorize" | "port" | "server"> {
  /** Whether a request may become a socket at all, going by its headers. */
  admits(request: IncomingMessage): boolean;
  readonly moreCalls?: MoreCalls;
  readonly host: string;
  readonly path: string;
  readonly limits: GatewayLimits;
}

/** @internal */
export function parseOptions(options: GatewayOptions): GatewaySettings {
  checkOptions(options, ["authorize", "origins", "port", "host", "server", "path", "limits"], "serveGateway()");
  const { authorize, origins = [], port, host, server, path = "/", limits } = options ?? {};
  if (typeof authorize !== "function") {
    const hint = "it says who may connect, as in authorize: ({ token }) => token === secret && { read: true }";
    throw mismatch(undefined, "a function for authorize", typeof authorize, hint);
  }
  if (server ? port !== undefined || host !== undefined : port === undefined)
    throw new ValidationError("serveGateway() takes either a port, with or without a host, or a server");
  if (server && typeof server.address !== "function")
    throw mismatch(undefined, "an HTTP server", describeValue(server), "for Express, pass what app.listen() gives");
  if (port !== undefined && !(Number.isInteger(port) && port >= 0 && port <= 65_535))
    throw mismatch(undefined, "a port from 0 to 65535", describeValue(port));
  // Node takes an empty host for every interface.
  if (host !== undefined && (typeof host !== "string" || host === ""))
    throw mismatch(undefined, "an address for host", describeValue(host));
  if (typeof path !== "string" || !/^\/[^?#\s]*$/.test(path))
    throw mismatch(undefined, 'a path such as "/reem"', describeValue(path));
  if (!Array.isArray(origins)) throw mismatch(undefined, "a list for origins", describeValue(origins));
  const listed = new Set(origins.map(originOf));
  return {
    authorize,
    admits: ({ headers: { origin } }) => origin === undefined || listed.has(origin),
    port,
    host: host ?? "127.0.0.1",
    server,
    path,
    limits: parseLimits(limits),
  };
}

/** As a browser spells it. "null" is refused, since any site can make a page whose origin is that. */
function originOf(text: unknown): string {
  const url = typeof text === "string" && !text.includes("*") && URL.canParse(text) ? new URL(text) : undefined;
  const origin = url?.host && `${url.protocol}//${url.host}`;
  if (origin && [origin, `${origin}/`].includes(url.href)) return origin;
  throw mismatch(
    undefined,
    'an origin such as "http://localhost:5173"',
    describeValue(text),
    "it has no path or wildcard",
  );
}
