import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { loadModules } from "./modules.js";
import { SourceReader, type SourceRoute } from "./sources/routes.js";

/** What an earlier round read, and how. */
export interface Rehearsal {
  readonly files: readonly string[];
  readonly route: SourceRoute;
}

/** Enough to have the compiler's own code compiled, and too few to hold up a round that is wanted meanwhile. */
const EXPORTS = 20;

/** Does the slow part of a first run ahead of it. It runs none of the user's code, and keeps nothing of the user's files. */
export async function rehearse({ files, route }: Rehearsal): Promise<void> {
  await startLoaders();
  new SourceReader(files, route).read((sources) => {
    const exports = files.flatMap((file) => sources.exportsOf(file).map((item) => ({ ...item, file })));
    for (const { file, name } of exports.filter(({ isValue }) => isValue).slice(0, EXPORTS))
      sources.exported(file, name);
  });
}

/** tsx starts a compiler for each kind of module, once it meets a file that it has not seen. */
async function startLoaders(): Promise<void> {
  createRequire(import.meta.url)("zod");
  const folder = mkdtempSync(join(tmpdir(), "reem-"));
  try {
    const files = ["first.mts", "first.cts"].map((name) => join(folder, name));
    for (const file of files) writeFileSync(file, "export {};");
    writeFileSync(join(folder, "tsconfig.json"), "{}");
    await loadModules(files);
  } finally {
    rmSync(folder, { recursive: true });
  }
}
