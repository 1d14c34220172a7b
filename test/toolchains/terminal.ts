import { spawn } from "node:child_process";
import { once } from "node:events";
import { killWithParent } from "../../testing/watchdog.js";

export interface Terminal {
  /** All that the command has printed so far, on stdout and stderr. */
  output(): string;
  /** Its exit code, once it and all that it started have ended. */
  readonly ended: Promise<number | null>;
  /** Signals the command and all that it started, as a terminal does for Ctrl-C. */
  signal(signal: NodeJS.Signals): Promise<unknown>;
}

/** Runs a line of shell in a process group of its own. */
export function openTerminal(command: string, cwd: string, env: NodeJS.ProcessEnv): Terminal {
  const child = spawn("sh", ["-c", command], { cwd, env, detached: true, stdio: ["ignore", "pipe", "pipe"] });
  const group = -(child.pid as number);
  const release = killWithParent(group, undefined);
  let output = "";
  let running = true;
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding("utf8").on("data", (text) => {
      output += text;
    });
  }
  const ended = once(child, "close").then(([code]) => {
    running = false;
    release();
    return code;
  });
  return {
    output: () => output,
    ended,
    signal(signal) {
      if (running) process.kill(group, signal);
      return ended;
    },
  };
}
