import type { Redis } from "ioredis";
import type { ServerKind } from "./provision.js";

export interface Address {
  readonly host: string;
  readonly port: number;
}

/** A private server. On a container, `pid`, `dir`, `kill` and `restart` throw: suites that use them need "local". */
export interface TestServer extends Address, AsyncDisposable {
  readonly url: string;
  /** Changes with each restart. */
  readonly pid: number;
  readonly dir: string;
  /** A RESP2 connection that lasts through restarts, and rejects commands while the server is down. */
  readonly admin: Redis;
  /** Sends one raw command through `admin`. */
  call(command: string, ...args: (string | number | Buffer)[]): Promise<unknown>;
  /** Sends SIGKILL and waits for the exit. The directory stays, for `restart`. */
  kill(): Promise<void>;
  /** Shuts the server down if it runs, and starts it on the same port and directory, as `kind` from then on. */
  restart(options?: { readonly kind?: ServerKind }): Promise<void>;
  /** Ends the server, closes `admin`, and removes the directory unless the caller chose it. */
  stop(): Promise<void>;
}
