import { isIP } from "node:net";
import type { ConnectionOptions } from "node:tls";
import type { RedisOptions } from "ioredis";
import { ConnectionError } from "../errors.js";

/** A URL, a bare host, or a host and a port. */
export type NodeAddress = string | { readonly host: string; readonly port: number };

/** Where to connect: `redis://`, `rediss://`, `unix://`, `memory://`, a bare host, a cluster, or Sentinel's master. */
export type ConnectTarget =
  | string
  | { readonly cluster: readonly NodeAddress[] }
  | { readonly sentinels: readonly NodeAddress[]; readonly name: string };

export interface Endpoint {
  readonly options: RedisOptions;
  /** A cluster's nodes to ask for the rest. */
  readonly seeds?: readonly RedisOptions[];
  /** For messages. It holds no password. */
  readonly address: string;
}

/** What the target says wins over `given`, the user's options for ioredis. */
export function parseEndpoint(target: ConnectTarget, given: RedisOptions): Endpoint {
  if (given.keyPrefix) throw invalid("ioredis's keyPrefix misses the keys of scripts; use the `prefix` option");
  if (typeof target === "string") {
    const options = merge(given, parseUrl(target, given.port ?? 6379));
    return { options, address: addressOf(options) };
  }
  if (target && "cluster" in target) {
    const nodes = parseNodes(target.cluster, 6379);
    const options = merge(given, { ...nodes[0] });
    if (options.db) throw invalid("a cluster has only database 0; use the `prefix` option");
    const seeds = nodes.map(({ host = "", port = 0 }) => ({ host, port }));
    return { options, seeds, address: `the cluster at ${nodes.map(addressOf).join(", ")}` };
  }
  if (!target?.name) throw invalid("expected a URL, { cluster: [...] } or { sentinels: [...], name }");
  const nodes = parseNodes(target.sentinels, 26379);
  const { username, password, tls } = nodes[0] as RedisOptions;
  const options: RedisOptions = {
    ...(username && { sentinelUsername: username }),
    ...(password && { sentinelPassword: password }),
    ...(tls && { sentinelTLS: mergeTls(tls, given.tls) }),
    enableTLSForSentinelMode: given.tls !== undefined,
    ...given,
    sentinels: nodes.map(({ host = "", port = 0 }) => ({ host, port })),
    name: target.name,
  };
  return { options, address: `master ${target.name} of the sentinels at ${nodes.map(addressOf).join(", ")}` };
}

function invalid(problem: string): ConnectionError {
  return new ConnectionError(`cannot connect: ${problem}`);
}

function merge(given: RedisOptions, parsed: RedisOptions): RedisOptions {
  return { ...given, ...parsed, ...(parsed.tls && { tls: mergeTls(parsed.tls, given.tls) }) };
}

function mergeTls(implied: RedisOptions["tls"], given: RedisOptions["tls"]): ConnectionOptions {
  return { ...(implied as ConnectionOptions), ...(given as ConnectionOptions) };
}

function addressOf({ host, port, path }: RedisOptions): string {
  return path ?? `${host?.includes(":") ? `[${host}]` : host}:${port}`;
}

function parseNodes(nodes: readonly NodeAddress[], defaultPort: number): RedisOptions[] {
  if (!Array.isArray(nodes) || nodes.length === 0) throw invalid("the list of nodes is empty");
  return nodes.map((node) =>
    typeof node === "string" ? parseUrl(node, defaultPort) : { host: node.host, port: node.port },
  );
}

/** No error quotes the text, since a mistyped URL may have its password anywhere. */
function parseUrl(given: string, defaultPort: number): RedisOptions {
  const text = given.trim();
  if (isIP(text) === 6) return { host: text, port: defaultPort };
  const full = text.includes("://") ? text : text.startsWith("/") ? `unix://${text}` : `redis://${text}`;
  // A socket's URL has credentials but no host, which URL does not allow.
  const href = full.replace(/^((?:redis\+)?unix:\/\/(?:[^/]*@)?)\//, "$1localhost/");
  const malformed = invalid("the URL is malformed; percent-encode any / ? # or % in its password");
  if (!URL.canParse(href)) throw malformed;
  const url = new URL(href);
  const isSocket = url.protocol.endsWith("unix:");
  if (!isSocket && url.protocol !== "redis:" && url.protocol !== "rediss:") {
    throw invalid("the URL must start with redis://, rediss://, unix:// or memory://");
  }
  if (url.hash || (!isSocket && `${url.pathname}${url.search}`.includes("@"))) throw malformed;
  if (url.hostname === "") throw invalid("the URL has no host");

  const db = url.searchParams.get("db") ?? (isSocket ? "" : url.pathname.slice(1));
  if (!/^\d*$/.test(db)) throw invalid("the database in the URL must be a number, as in redis://host:6379/2");
  const decode = (part: string): string => {
    try {
      return decodeURIComponent(part);
    } catch {
      throw malformed;
    }
  };
  const host = url.hostname.replace(/^\[(.*)\]$/, "$1");
  return {
    ...(isSocket ? { path: decode(url.pathname) } : { host, port: Number(url.port || defaultPort) }),
    ...(db && { db: Number(db) }),
    ...(url.username && { username: decode(url.username) }),
    ...(url.password && { password: decode(url.password) }),
    ...(url.protocol === "rediss:" && { tls: isIP(host) ? {} : { servername: host } }),
  };
}
