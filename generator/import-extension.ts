import { join } from "node:path";
import type { Config } from "../schema/config.js";
import { findTsconfig } from "./find-tsconfig.js";
import { type Project, schemaFiles } from "./project.js";
import { type TS, ts } from "./sources/compiler.js";
import { readTsconfig } from "./tsconfig.js";

export type ImportExtension = NonNullable<Config["importExtension"]>;

/** How generated imports end: as the config says, or else as suits the tsconfig that the output is compiled under. */
export function importExtensionOf(project: Project): ImportExtension {
  if (project.config.importExtension) return project.config.importExtension;
  const tsconfig = findTsconfig(join(project.output, "index.ts")) ?? findTsconfig(schemaFiles(project)[0] as string);
  return importExtensionUnder(tsconfig);
}

export function importExtensionUnder(tsconfig: string | undefined): ImportExtension {
  const options = readTsconfig(tsconfig);
  if (options.allowImportingTsExtensions || options.rewriteRelativeImportExtensions) return "ts";
  // Not every bundler finds store.ts by the name store.js, and Node finds what tsc emits by no other.
  return options.noEmit && isForBundler(options) ? "none" : "js";
}

function isForBundler({ module, moduleResolution, jsx }: TS.CompilerOptions): boolean {
  if (moduleResolution === undefined) return module === ts.ModuleKind.Preserve;
  // Apps older than the `bundler` setting say `node`, and leave their JSX to the bundler.
  if (moduleResolution === ts.ModuleResolutionKind.Node10) return jsx === ts.JsxEmit.Preserve;
  return moduleResolution === ts.ModuleResolutionKind.Bundler;
}
