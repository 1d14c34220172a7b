import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { ROOT } from "./root.js";

export type Files = Record<string, string | Buffer>;

/** The repository's tsconfig gives its paths only to the files that it includes. */
const TSCONFIG = JSON.stringify({ extends: join(ROOT, "tsconfig.json"), include: ["."] });

/**
 * A new folder whose path starts with `prefix`, in which `reem-ts` is this repository's source. `atEnd` is the hook that
 * removes it.
 */
export function scratchFolder(prefix: string, atEnd: (remove: () => void) => void, files: Files) {
  mkdirSync(dirname(prefix), { recursive: true });
  const root = mkdtempSync(prefix);
  atEnd(() => rmSync(root, { recursive: true }));
  const path = (name: string) => join(root, name);
  const write = (name: string, content: string | Buffer) => {
    mkdirSync(dirname(path(name)), { recursive: true });
    writeFileSync(path(name), content);
    return path(name);
  };
  for (const [name, content] of Object.entries({ "tsconfig.json": TSCONFIG, ...files })) write(name, content);
  return { root, path, write, read: (name: string) => readFileSync(path(name), "utf8") };
}
