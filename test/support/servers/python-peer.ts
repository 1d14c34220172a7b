import { spawn } from "node:child_process";
import { createInterface } from "node:readline";
import type { Readable } from "node:stream";
import { fileURLToPath } from "node:url";
import { killWithParent } from "../../../testing/watchdog.js";
import { pythonPath } from "./provision.js";

/** Runs an unchanged Python REEM program against a test server: `python <this file> PORT program.py`. */
export const REEM_PORT_SCRIPT: string = fileURLToPath(new URL("python/reem_port.py", import.meta.url));

const PEER_SCRIPT = fileURLToPath(new URL("python/peer.py", import.meta.url));
const OUTPUT_TAIL_LENGTH = 4_000;

export interface PythonPeer extends AsyncDisposable {
  /**
   * Runs `code`, less its common indentation, after all earlier snippets and in their namespace. Resolves with the
   * value of a last expression (arrays as lists, bytes as UTF-8 text), else null. Rejects with the traceback.
   */
  run(code: string): Promise<unknown>;
  /** The end of what it printed. Exceptions in subscriber threads show only here. */
  readonly output: string;
  stop(): Promise<void>;
}

type Reply = { value: unknown } | { error: string };

/** Starts Python with the real `reem` package imported, and every connection pointed at `server`. */
export async function startPython(server: { readonly port: number }): Promise<PythonPeer> {
  const child = spawn(await pythonPath(), ["-u", PEER_SCRIPT, String(server.port)], {
    stdio: ["pipe", "pipe", "pipe", "pipe"],
  });
  if (child.pid !== undefined) child.once("exit", killWithParent(child.pid, undefined));

  let output = "";
  const record = (text: string): void => {
    output = (output + text).slice(-OUTPUT_TAIL_LENGTH);
  };
  child.stdout.setEncoding("utf8").on("data", record);
  child.stderr.setEncoding("utf8").on("data", record);
  child.on("error", (error) => record(error.message));
  // A write to a peer that has died is reported when it closes, with its output.
  child.stdin.on("error", () => {});

  const waiting: ((reply: Reply) => void)[] = [];
  createInterface({ input: child.stdio[3] as Readable }).on("line", (line) => waiting.shift()?.(JSON.parse(line)));

  let ended: Reply | undefined;
  const closed = new Promise<void>((resolve) => {
    child.once("close", (code, signal) => {
      ended = { error: `the Python peer ended with ${signal ?? `code ${code}`}\n${output}`.trim() };
      for (const answer of waiting.splice(0)) answer(ended);
      resolve();
    });
  });

  async function run(code: string): Promise<unknown> {
    const reply =
      ended ??
      (await new Promise<Reply>((resolve) => {
        waiting.push(resolve);
        child.stdin.write(`${JSON.stringify(dedent(code))}\n`);
      }));
    if ("error" in reply) throw new Error(reply.error);
    return reply.value;
  }

  function stop(): Promise<void> {
    child.kill("SIGKILL");
    return closed;
  }

  // The first reply shows that the imports worked.
  await run("");
  return {
    run,
    get output() {
      return output;
    },
    stop,
    [Symbol.asyncDispose]: stop,
  };
}

function dedent(code: string): string {
  const lines = code.split("\n");
  const indent = Math.min(...lines.map((line) => line.search(/\S/)).filter((column) => column >= 0));
  return lines.map((line) => line.slice(indent)).join("\n");
}
