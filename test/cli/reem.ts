import { spawn } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { onTestFinished } from "vitest";
import { ROOT } from "../support/compiler.js";

const TSX = pathToFileURL(createRequire(import.meta.url).resolve("tsx")).href;

export const NODE = [process.execPath, "--import", TSX];
export const REEM = [...NODE, join(ROOT, "cli/main.ts")];
export const CONTRACT = ["--config", join(ROOT, "test/support/contract/reem.config.ts")];

/**
 * A user's project, with no config above it, in which `reem-ts` is this repository's source. Programs that start there
 * have `url` for their REEM_URL, so none can fall back on localhost.
 */
export function workspace(url: string, files: Record<string, string | Buffer> = {}) {
  const root = mkdtempSync(join(tmpdir(), "reem cli "));
  onTestFinished(() => rmSync(root, { recursive: true }));
  const write = (name: string, content: string | Buffer) => {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    writeFileSync(join(root, name), content);
    return join(root, name);
  };
  symlinkSync(join(ROOT, "node_modules"), join(root, "node_modules"));
  write("package.json", '{ "type": "module" }');
  write("tsconfig.json", JSON.stringify({ extends: join(ROOT, "tsconfig.json"), include: ["."] }));
  for (const [name, content] of Object.entries(files)) write(name, content);

  const start = ([command = "", ...args]: string[], env: NodeJS.ProcessEnv = {}) => {
    const clean = { NO_COLOR: undefined, FORCE_COLOR: undefined, REEM_PASSWORD: undefined };
    const child = spawn(command, args, { cwd: root, env: { ...process.env, ...clean, REEM_URL: url, ...env } });
    onTestFinished(() => void child.kill("SIGKILL"));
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

  return {
    root,
    write,
    start,
    read: (name: string) => readFileSync(join(root, name), "utf8"),
    reem: (...args: string[]) => start([...REEM, ...args]).ended,
  };
}
