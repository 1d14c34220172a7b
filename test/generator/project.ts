import { execFile } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { afterAll } from "vitest";
import { ROOT } from "../support/compiler.js";

/** Inside the repository, so that a schema finds zod and reem-ts. */
const PARENT = join(ROOT, ".cache");

/** A folder that lasts as long as the test file, with some files in it. */
export function projectWith(files) {
  mkdirSync(PARENT, { recursive: true });
  const root = mkdtempSync(join(PARENT, "contract "));
  afterAll(() => rmSync(root, { recursive: true, force: true }));
  const path = (name) => join(root, name);
  const write = (name, text) => {
    mkdirSync(dirname(path(name)), { recursive: true });
    writeFileSync(path(name), text);
  };
  // The repository's tsconfig gives its paths only to the files that it includes.
  write("tsconfig.json", JSON.stringify({ extends: join(ROOT, "tsconfig.json"), include: ["."] }));
  for (const [name, text] of Object.entries(files)) write(name, text);

  const run = (program, ...args) =>
    new Promise((resolve) => {
      execFile(program, args, { cwd: root }, (error, stdout, stderr) =>
        resolve({ code: error?.code ?? 0, stdout, stderr }),
      );
    });
  return { root, path, write, run };
}
