import { execFile } from "node:child_process";
import { basename } from "node:path";

const TIMEOUT_MS = 300_000;

/** Runs a program to its end and gives its output. A failure's message is one line, short enough for a skip notice. */
export function runProgram(program: string, args: readonly string[], cwd?: string): Promise<string> {
  return new Promise((resolve, reject) => {
    execFile(program, args, { cwd, timeout: TIMEOUT_MS, maxBuffer: 2 ** 24 }, (error, stdout, stderr) => {
      if (error === null) return resolve(stdout.trim());
      const lastLine = (stderr.trim() || stdout.trim()).split("\n").at(-1);
      let reason = `failed: ${lastLine || `exit code ${error.code}`}`;
      if (error.code === "ENOENT") reason = "is not installed";
      if (error.killed) reason = `did not finish in ${TIMEOUT_MS / 1000} s`;
      reject(new Error(`${basename(program)} ${reason}`, { cause: error }));
    });
  });
}
