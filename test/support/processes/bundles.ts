import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { join, relative, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { ROOT } from "../root.js";

/** Carries the folder of the bundles from the global setup to the tests. */
export const BUNDLES_VARIABLE = "REEM_TEST_BUNDLES";

/** Node's arguments for compiling TypeScript as it loads, from any working directory. */
export const WITH_TSX: string[] = ["--import", pathToFileURL(createRequire(import.meta.url).resolve("tsx")).href];

/** The name of a program's bundle, without its extension. They all lie in one folder. */
export function bundleName(file: string): string {
  return relative(ROOT, resolve(ROOT, file)).replace(/\.ts$/, "").replace(/[\\/]/g, "-");
}

/** Node's arguments for running one of the repository's TypeScript files: its bundle if it has one, or else through tsx. */
export function programArgs(file: string): string[] {
  const folder = process.env[BUNDLES_VARIABLE];
  const bundle = folder && join(folder, `${bundleName(file)}.js`);
  return bundle && existsSync(bundle) ? [bundle] : [...WITH_TSX, resolve(ROOT, file)];
}
