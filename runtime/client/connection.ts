import type { RedisOptions } from "ioredis";
import type { Backend, Status } from "../backend.js";
import { MemoryBackend } from "../backends/memory/memory-backend.js";
import { type ConnectTarget, parseEndpoint } from "../backends/redis/endpoint.js";
import { RedisBackend } from "../backends/redis/redis-backend.js";
import type { Contract } from "../values/entry.js";
import { mismatch, ValidationError } from "../values/errors.js";
import { describeValue } from "../values/model/describe.js";
import { checkOptions } from "../values/options.js";
import { nameProblem, quote } from "../values/path.js";
import { ShipRegistry } from "../values/ships/registry.js";
import type { Ship } from "../values/ships/ship.js";
import { bind, type Role } from "./bind.js";
import { Engine, type Settings } from "./engine.js";
import type { PathAccess } from "./path-access.js";

export interface ConnectOptions {
  /** Goes before every top-level name, so that teams or tests can share a server. */
  readonly prefix?: string | undefined;
  /** Ships for values that no schema describes. Those that a schema names need no registering. */
  readonly ships?: readonly Ship[] | undefined;
  /** How long to wait for a connection, and how long the server may be silent. The default is 5000. */
  readonly timeoutMs?: number | undefined;
  /** With false, stored data that the schema rejects is handed over as it is. Writes are always checked. */
  readonly validateReads?: boolean | undefined;
  /** Told what a subscription survives: a callback that throws, or bad data. The default prints it to stderr. */
  readonly onError?: ((error: Error) => void) | undefined;
  /** Told when the server is lost, with the cause, when it is back, and when the connection is closed. */
  readonly onStatus?: ((status: Status, cause?: Error) => void) | undefined;
  /** Passed to ioredis, for TLS certificates and the like. Its own queueing and resending stay off. */
  readonly redis?: RedisOptions | undefined;
}

/** A connection that reconnects by itself. Stores, publishers and subscribers may all share one. */
export interface Connection extends AsyncDisposable {
  readonly status: Status;
  /** Closes its subscriptions, lets the calls already made finish if the server is there, and frees its sockets. */
  close(): Promise<void>;
}

const DEFAULT_TIMEOUT_MS = 5000;
/** The longest that a timer can wait. */
const MAX_TIMEOUT_MS = 2 ** 31 - 1;

const OPTIONS: readonly (keyof ConnectOptions)[] = [
  "prefix",
  "ships",
  "timeoutMs",
  "validateReads",
  "onError",
  "onStatus",
  "redis",
];

const engines = new WeakMap<Connection, Engine>();

/**
 * Generated code may have another copy of this package than the program has: in a workspace, or where tsx loads one file
 * as CommonJS and another as a module. So a connection brings its own way of binding a generated class to it.
 */
const BIND: unique symbol = Symbol.for("reem-ts.bind.v1");

type Binder = (client: object, role: Role, contract: Contract) => PathAccess;

/**
 * Connects, or rejects at once with the cause. The default target is `REEM_URL`, and failing that localhost.
 *
 * @example
 * await using redis = await connect("redis://127.0.0.1:6379", { prefix: "lab:" });
 */
export async function connect(target?: ConnectTarget, options: ConnectOptions = {}): Promise<Connection> {
  checkOptions(options, OPTIONS, "connect()");
  const { prefix = "", timeoutMs = DEFAULT_TIMEOUT_MS, validateReads = true, onError = console.error } = options;
  const problem = typeof prefix === "string" ? prefix && nameProblem(prefix) : "is not a string";
  if (problem) throw new ValidationError(`the prefix ${quote(String(prefix))} ${problem}`);
  if (!(timeoutMs > 0 && timeoutMs <= MAX_TIMEOUT_MS)) {
    throw mismatch(undefined, `a timeoutMs from 1 to ${MAX_TIMEOUT_MS}`, describeValue(timeoutMs));
  }

  const report = (error: unknown): void => {
    try {
      onError(error instanceof Error ? error : new Error(String(error), { cause: error }));
    } catch (failure) {
      console.error(failure);
    }
  };
  const onStatus = (status: Status, cause?: Error): void => {
    // After our own bookkeeping, so that the handler may make calls.
    Promise.resolve()
      .then(() => options.onStatus?.(status, cause))
      .catch(report);
  };
  const settings: Settings = { registry: new ShipRegistry(options.ships ?? []), timeoutMs, validateReads, report };

  const where = target ?? (process.env.REEM_URL || "localhost");
  const backend: Backend =
    typeof where === "string" && where.startsWith("memory://")
      ? new MemoryBackend(where, prefix, onStatus)
      : await RedisBackend.connect(parseEndpoint(where, options.redis ?? {}), { prefix, timeoutMs, onStatus });

  const engine = new Engine(backend, settings);
  const connection: Connection = {
    get status() {
      return engine.status;
    },
    close: () => engine.close(),
    [Symbol.asyncDispose]: () => engine.close(),
  };
  engines.set(connection, engine);
  const binder: Binder = (client, role, contract) => bind(engine, client, role, contract);
  return Object.defineProperty(connection, BIND, { value: binder });
}

/** @internal */
export function bindTo(connection: Connection, ...binding: Parameters<Binder>): PathAccess {
  const binder = (connection as { [BIND]?: Binder } | undefined)?.[BIND];
  if (!binder) throw notAConnection(connection);
  return binder(...binding);
}

export function engineOf(connection: Connection): Engine {
  const engine = engines.get(connection);
  if (engine) return engine;
  if (!(BIND in Object(connection))) throw notAConnection(connection);
  throw new ValidationError("the connection is from another copy of reem-ts; import connect beside this class");
}

function notAConnection(connection: unknown): ValidationError {
  // Not the value itself, which may be a URL with a password.
  const received = typeof connection === "string" ? "a string" : describeValue(connection);
  return mismatch(undefined, "a connection", received, "pass what `await connect()` gives");
}
