import { createRequire } from "node:module";
import type * as common from "@ts-morph/common";

// These are required, since `import` would first scan megabytes of CommonJS for the names that it exports.
const require = createRequire(import.meta.url);

/** A copy of TypeScript that is ours alone, so that the output does not depend on the project's version. */
export const ts: typeof common.ts = require("@ts-morph/common/dist/typescript.js");
export type { ts as TS } from "@ts-morph/common";

export const LIB_FOLDER = "/node_modules/typescript/lib";

let libs: ReadonlyMap<string, string> | undefined;

/** A file of the standard library. They come as text in the package's main module, which only checking types needs. */
export function libText(path: string): string | undefined {
  if (!path.startsWith(`${LIB_FOLDER}/`)) return undefined;
  libs ??= new Map(
    (require("@ts-morph/common") as typeof common).getLibFiles().map(({ fileName, text }) => [fileName, text]),
  );
  return libs.get(path.slice(LIB_FOLDER.length + 1));
}
