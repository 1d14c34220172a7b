import { mkdir, mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import type { Redis } from "ioredis";
import type { RedisProcess } from "../../../testing/redis-process.js";
import { awaitDisconnect, connectAdmin } from "./admin-connection.js";
import { type Binary, spawnBinary } from "./binary.js";
import { type ServerKind, sourceOf } from "./provision.js";
import type { TestServer } from "./test-server.js";

export interface LocalOptions {
  readonly args?: readonly string[] | undefined;
  readonly port?: number | undefined;
  /** Kept after `stop`. By default, a temporary directory. */
  readonly dir?: string | undefined;
  /** Syncs each write to an append-only file, so that it outlives `kill` and `restart`. */
  readonly persistent?: boolean | undefined;
  /** The text of a configuration file that the server may rewrite, as a sentinel must. */
  readonly config?: string | undefined;
}

const PERSISTENCE = ["--appendonly", "yes", "--appendfsync", "always"];

// By default a primary waits five seconds for more replicas before it sends its data.
const PROMPT_REPLICATION = ["--repl-diskless-sync-delay", "0"];

export async function binaryOf(kind: ServerKind): Promise<Binary> {
  const source = await sourceOf(kind);
  if ("binary" in source) return source.binary;
  throw new Error(`this needs a local ${kind} server, but there is only ${source.label}`);
}

export async function startLocalServer(first: Binary, options: LocalOptions): Promise<TestServer> {
  const temporary = options.dir === undefined;
  const dir = resolve(options.dir ?? (await mkdtemp(join(tmpdir(), "reem-redis-"))));
  await mkdir(dir, { recursive: true });
  const configFile = options.config === undefined ? undefined : join(dir, "redis.conf");
  if (configFile !== undefined) await writeFile(configFile, `${options.config}\n`);
  const args = [...PROMPT_REPLICATION, ...(options.persistent ? PERSISTENCE : []), ...(options.args ?? [])];

  let binary = first;
  let stopped = false;
  const launch = (port: number | undefined): Promise<RedisProcess> =>
    spawnBinary(binary, { args, port, dir, temporary, configFile });
  const removeDir = async (): Promise<void> => {
    if (temporary) await rm(dir, { recursive: true, force: true, maxRetries: 3 });
  };

  let redis = await launch(options.port).catch(async (error: unknown) => {
    await removeDir();
    throw error;
  });
  const { port } = redis;
  const admin: Redis = await connectAdmin(port, args, () => redis.running).catch(async (error: unknown) => {
    await redis.kill();
    await removeDir();
    throw error;
  });

  async function kill(): Promise<void> {
    await redis.kill();
    await awaitDisconnect(admin);
  }

  async function stop(): Promise<void> {
    stopped = true;
    await kill();
    await removeDir();
  }

  return {
    url: `redis://127.0.0.1:${port}`,
    host: "127.0.0.1",
    port,
    get pid() {
      return redis.pid;
    },
    dir,
    admin,
    call: (command, ...rest) => admin.call(command, ...rest),
    kill,
    async restart({ kind } = {}) {
      if (stopped) throw new Error("a stopped server cannot restart; use kill() to take it down for a while");
      if (kind !== undefined) binary = await binaryOf(kind);
      await redis.shutDown();
      await awaitDisconnect(admin);
      redis = await launch(port);
      await admin.connect();
    },
    stop,
    [Symbol.asyncDispose]: stop,
  };
}
