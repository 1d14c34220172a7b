import { execFile } from "node:child_process";
import { ROOT } from "../root.js";
import { programArgs } from "./bundles.js";

export interface Finished {
  readonly code: number;
  readonly stdout: string;
  readonly stderr: string;
}

/** Runs a program to its end. A failure is a result like any other, and a hang is a failure. */
export function run(command: string, args: string[], cwd = ROOT, env: NodeJS.ProcessEnv = {}): Promise<Finished> {
  const options = { cwd, env: { ...process.env, REEM_URL: "", NO_COLOR: "1", ...env }, timeout: 240_000 };
  return new Promise((resolve) => {
    execFile(command, args, options, (error, stdout, stderr) => {
      resolve({ code: error ? Number(error.code) || 1 : 0, stdout, stderr });
    });
  });
}

/** Runs one of the repository's TypeScript files. */
export function runScript(file: string, args: string[] = [], env: NodeJS.ProcessEnv = {}): Promise<Finished> {
  return run(process.execPath, [...programArgs(file), ...args], ROOT, env);
}
