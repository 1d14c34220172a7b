import { spawn } from "node:child_process";
import { symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { programArgs, WITH_TSX } from "../support/processes/bundles.js";
import { stopWithTest } from "../support/processes/stop.js";
import { ROOT } from "../support/root.js";
import { type Files, scratchFolder } from "../support/scratch-folder.js";

export const NODE = [process.execPath, ...WITH_TSX];
export const REEM = [process.execPath, ...programArgs("cli/main.ts")];
export const CONTRACT = ["--config", join(ROOT, "test/support/contract/reem.config.ts")];

/**
 * A user's project, with no config above it, in which `reem-ts` is this repository's source. Programs that start there
 * have `url` for their REEM_URL, so none can fall back on localhost.
 */
export function workspace(url: string, files: Files = {}) {
  const folder = scratchFolder(join(tmpdir(), "reem cli "), onTestFinished, {
    "package.json": '{ "type": "module" }',
    ...files,
  });
  const { root } = folder;
  symlinkSync(join(ROOT, "node_modules"), folder.path("node_modules"));

  const start = ([command = "", ...args]: string[], env: NodeJS.ProcessEnv = {}) => {
    const clean = { NO_COLOR: undefined, FORCE_COLOR: undefined, REEM_PASSWORD: undefined };
    const child = spawn(command, args, { cwd: root, env: { ...process.env, ...clean, REEM_URL: url, ...env } });
    stopWithTest(child);
    const output = { stdout: "", stderr: "" };
    for (const stream of ["stdout", "stderr"] as const) {
      child[stream].setEncoding("utf8").on("data", (text) => {
        output[stream] += text;
      });
    }
    const ended = new Promise<typeof output & { code: number | null }>((resolve) => {
      child.on("close", (code) => resolve({ code, ...output }));
    });
    return { child, output, ended };
  };

  return { ...folder, start, reem: (...args: string[]) => start([...REEM, ...args]).ended };
}
