import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { messageOf } from "../runtime/values/errors.js";
import { findBinary } from "./find-binary.js";
import { JSON_IMAGE, startContainer } from "./redis-container.js";
import { spawnRedis } from "./redis-process.js";

/** The options of `startServer`. */
export interface ServerOptions {
  /** The server to run, as a path or a name on PATH. By default `redis-server`, else `valkey-server`. */
  readonly binary?: string | undefined;
  /** Paths of modules to load, such as RedisJSON's `rejson.so`. */
  readonly modules?: readonly string[] | undefined;
  /**
   * More server arguments, such as `["--maxmemory", "64mb"]`. They cannot move the server's address, directory or log.
   */
  readonly args?: readonly string[] | undefined;
}

/** A private Redis server, as `startServer` returns it. */
export interface Server extends AsyncDisposable {
  /** `redis://127.0.0.1:<port>`, ready for `connect`. */
  readonly url: string;
  /** Ends the server and discards its data. Calling it again does nothing. */
  stop(): Promise<void>;
}

/**
 * Starts a private, empty Redis on a free loopback port, and resolves when it accepts connections.
 *
 * It runs `redis-server` or `valkey-server` from PATH, passing over any that is older than Redis 7. With none, it runs a
 * container, if `testcontainers` is installed. The server saves nothing, does not keep this process alive, and ends when
 * this process does.
 *
 * @example
 * await using server = await startServer();
 * await using redis = await connect(server.url);
 */
export async function startServer(options: ServerOptions = {}): Promise<Server> {
  const { modules = [], args = [] } = options;
  const tooOld: string[] = [];
  const binary = options.binary ?? findBinary((path, version) => tooOld.push(`${path} is version ${version}`));
  if (binary !== undefined) return fromBinary(binary, modules, args);
  const lack =
    tooOld.length > 0
      ? `each server on PATH is too old (${tooOld.join(", ")})`
      : "neither redis-server nor valkey-server is on PATH";
  if (modules.length > 0) {
    throw new Error(
      `startServer: \`modules\` needs a local server, but ${lack}. Install Redis 7 or later, or pass its path as \`binary\`.`,
    );
  }
  return fromContainer(args, lack);
}

async function fromBinary(binary: string, modules: readonly string[], args: readonly string[]): Promise<Server> {
  const dir = await mkdtemp(join(tmpdir(), "reem-redis-"));
  const removeDir = (): Promise<void> => rm(dir, { recursive: true, force: true, maxRetries: 3 });
  // The server moves into its own directory before it loads modules, so relative paths would break.
  const loads = modules.flatMap((path) => ["--loadmodule", resolve(path)]);
  try {
    const redis = await spawnRedis({ binary, args: [...loads, ...args], dir, temporary: true });
    return toServer(redis.port, () => redis.kill().then(removeDir));
  } catch (error) {
    await removeDir();
    throw error;
  }
}

async function fromContainer(args: readonly string[], lack: string): Promise<Server> {
  try {
    const container = await startContainer(JSON_IMAGE, args);
    return toServer(container.port, container.stop);
  } catch (cause) {
    throw new Error(
      [
        `startServer: ${lack}, and no container started: ${messageOf(cause)}`,
        "Do one of these:",
        "  - install Redis 7 or later (`apt install redis-server`, `brew install redis`)",
        '  - name a server: startServer({ binary: "/path/to/redis-server" })',
        "  - start Docker and run `npm install --save-dev testcontainers`",
        '  - use no server: connect("memory://")',
      ].join("\n"),
      { cause },
    );
  }
}

function toServer(port: number, end: () => Promise<void>): Server {
  let stopped: Promise<void> | undefined;
  const stop = (): Promise<void> => {
    stopped ??= end();
    return stopped;
  };
  return { url: `redis://127.0.0.1:${port}`, stop, [Symbol.asyncDispose]: stop };
}
