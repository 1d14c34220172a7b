import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import type { Socket } from "node:net";
import { freePort } from "./free-port.js";
import { killWithParent } from "./watchdog.js";

export interface SpawnOptions {
  readonly binary: string;
  readonly dir: string;
  /** Whether to remove `dir` if this process ends while the server runs. */
  readonly temporary: boolean;
  readonly args?: readonly string[] | undefined;
  /** A free port by default. */
  readonly port?: number | undefined;
  readonly configFile?: string | undefined;
  /** Added to this process's environment. */
  readonly env?: Readonly<Record<string, string>> | undefined;
}

export interface RedisProcess {
  readonly pid: number;
  readonly port: number;
  readonly running: boolean;
  /** Lets the server save and exit, and kills it if it will not. */
  shutDown(): Promise<void>;
  /** Sends SIGKILL, and resolves when the process is gone. */
  kill(): Promise<void>;
}

const PORT_ATTEMPTS = 5;
const START_TIMEOUT_MS = 30_000;
const SHUTDOWN_TIMEOUT_MS = 5_000;
const LOG_TAIL_LENGTH = 4_000;

// The log proves that this very process holds the port. A PING might be answered by whoever took the port first.
const READY = /Ready to accept connections|Sentinel ID is/i;

class PortTakenError extends Error {}

/** Runs a server on loopback, and resolves when it accepts connections. */
export async function spawnRedis(options: SpawnOptions): Promise<RedisProcess> {
  if (options.port !== undefined) return spawnOnPort(options, options.port);
  for (let attempt = 1; ; attempt++) {
    try {
      return await spawnOnPort(options, await freePort());
    } catch (error) {
      if (!(error instanceof PortTakenError) || attempt === PORT_ATTEMPTS) throw error;
    }
  }
}

async function spawnOnPort(options: SpawnOptions, port: number): Promise<RedisProcess> {
  const child = spawn(options.binary, commandLine(options, port), {
    stdio: ["ignore", "pipe", "pipe"],
    env: { ...process.env, ...options.env },
    // Ctrl-C should reach the program first, so that it can finish with a server that is still there.
    detached: process.platform !== "win32",
  });
  const { pid } = child;
  if (pid === undefined) {
    const [cause] = (await once(child, "error")) as [Error];
    throw new Error(`could not run ${options.binary}: ${cause.message}`, { cause });
  }
  child.once("exit", killWithParent(pid, options.temporary ? options.dir : undefined));
  const exited = new Promise<void>((resolve) => child.once("exit", () => resolve()));

  const end = (signal: NodeJS.Signals): Promise<void> => {
    child.ref();
    child.kill(signal);
    return exited;
  };
  try {
    await ready(child, options.binary);
  } catch (error) {
    await end("SIGKILL");
    throw error;
  }
  // A forgotten server must not keep the program running.
  for (const handle of [child, child.stdout as Socket, child.stderr as Socket]) handle.unref();

  return {
    pid,
    port,
    get running() {
      return child.exitCode === null && child.signalCode === null;
    },
    async shutDown() {
      const timer = setTimeout(() => child.kill("SIGKILL"), SHUTDOWN_TIMEOUT_MS);
      await end("SIGTERM");
      clearTimeout(timer);
    },
    kill: () => end("SIGKILL"),
  };
}

/** The last value of a setting wins, so the caller's arguments follow the defaults and precede what we rely on. */
function commandLine({ configFile, args = [], dir }: SpawnOptions, port: number): string[] {
  return [
    ...(configFile === undefined ? [] : [configFile]),
    ...["--save", "", "--appendonly", "no"],
    ...args,
    ...["--bind", "127.0.0.1", "--port", String(port), "--dir", dir],
    ...["--daemonize", "no", "--logfile", "", "--loglevel", "notice"],
  ];
}

function ready(child: ChildProcess, binary: string): Promise<void> {
  return new Promise((resolve, reject) => {
    let log = "";
    const fail = (what: string): void => {
      clearTimeout(timer);
      const Failure = /Address (already )?in use/i.test(log) ? PortTakenError : Error;
      reject(new Failure(`${binary} ${what}. Its output:\n${log.trim()}`));
    };
    const timer = setTimeout(() => fail(`was not ready after ${START_TIMEOUT_MS} ms`), START_TIMEOUT_MS);
    // This goes on reading after the start: a server blocks when its log pipe is full.
    const onOutput = (text: string): void => {
      log += text;
      if (READY.test(log)) {
        clearTimeout(timer);
        resolve();
      }
      log = log.slice(-LOG_TAIL_LENGTH);
    };
    child.stdout?.setEncoding("utf8").on("data", onOutput);
    child.stderr?.setEncoding("utf8").on("data", onOutput);
    child.once("close", (code, signal) => fail(`exited with ${signal ?? `code ${code}`} before it was ready`));
  });
}
