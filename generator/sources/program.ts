import { realpathSync } from "node:fs";
import { resolve, sep } from "node:path";
import { findTsconfig } from "../find-tsconfig.js";
import { isInPackage } from "../inputs.js";
import { readTsconfig, requireJson } from "../tsconfig.js";
import { LIB_FOLDER, libText, type TS, ts } from "./compiler.js";
import { directoryExists, fileExists, readFile } from "./disk.js";
import { unsure } from "./sources.js";

/** These accept every style of import, so that the output does not depend on the project's own. */
const OPTIONS: TS.CompilerOptions = {
  module: ts.ModuleKind.Preserve,
  moduleResolution: ts.ModuleResolutionKind.Bundler,
  target: ts.ScriptTarget.ES2022,
  lib: ["lib.es2022.d.ts"],
  strict: true,
  strictNullChecks: true,
  allowJs: true,
  types: [],
};

/**
 * Modules that every contract imports and hardly any needs: zod's locales, and our copy of ioredis's types. Neither
 * declares anything global, nor imports what does, so they matter only to a checker that looks at their exports.
 */
const SELDOM_NEEDED = /\/node_modules\/zod\/v4\/locales\/index\.d\.c?ts$|\/dist\/ioredis-types\/index\.d\.ts$/;

/** An import of a package, and what the compiler would have read for it. */
export interface PackageImport {
  readonly specifier: string;
  readonly resolved: TS.ResolvedModuleFull | undefined;
}

/** Packages' files, which any later program in this process takes over if their text is the same. */
const packageFiles = new Map<string, TS.SourceFile>();

/** Programs of the schema files, each with more of what those import. */
export class Programs {
  readonly #roots: readonly string[];
  readonly #options: TS.CompilerOptions;

  constructor(files: readonly string[]) {
    const tsconfig = findTsconfig(files[0] as string);
    if (tsconfig) requireJson(tsconfig);
    this.#roots = files.map(slashed);
    this.#options = { ...readTsconfig(tsconfig), ...OPTIONS };
  }

  /** The project's own files, without packages or the standard library. zod and reem-ts are packages wherever they lie. */
  own(): { program: TS.Program; packages: PackageImport[] } {
    const packages: PackageImport[] = [];
    const host = this.#host();
    const cache = ts.createModuleResolutionCache(host.getCurrentDirectory(), (name) => name, this.#options);
    host.resolveModuleNameLiterals = (literals, from, _, options, file) =>
      literals.map((literal) => {
        const mode = ts.getModeForUsageLocation(file, literal, options);
        const specifier = literal.text;
        const resolved = ts.resolveModuleName(specifier, from, options, host, cache, undefined, mode).resolvedModule;
        const isPackage = /^(zod|reem-ts)(\/|$)/.test(specifier) || isInPackage(resolved?.resolvedFileName ?? "");
        if (isPackage) packages.push({ specifier, resolved });
        return { resolvedModule: isPackage ? undefined : resolved };
      });
    return { program: ts.createProgram(this.#roots, { ...this.#options, noLib: true }, host), packages };
  }

  /** All but the modules that are seldom needed. Its checker throws `Unsure` if it needs one. */
  lean(): TS.Program {
    const emptied: TS.SourceFile[] = [];
    const getSourceFile = (name: string): TS.SourceFile | undefined => {
      if (!SELDOM_NEEDED.test(name)) return sourceFile(name);
      emptied.push(parse(name, "export {};"));
      return emptied.at(-1);
    };
    const program = ts.createProgram(this.#roots, this.#options, { ...this.#host(), getSourceFile });
    for (const file of emptied) guard(program.getTypeChecker().getSymbolAtLocation(file) as TS.Symbol);
    return program;
  }

  whole(): TS.Program {
    return ts.createProgram(this.#roots, this.#options, this.#host());
  }

  #host(): TS.CompilerHost {
    return {
      getSourceFile: sourceFile,
      readFile,
      fileExists,
      directoryExists,
      realpath: (path) => slashed(realpathSync(path)),
      getDefaultLibFileName: (options) => `${LIB_FOLDER}/${ts.getDefaultLibFileName(options)}`,
      getCurrentDirectory: () => slashed(process.cwd()),
      getCanonicalFileName: (name) => name,
      useCaseSensitiveFileNames: () => true,
      getNewLine: () => "\n",
      writeFile() {},
    };
  }
}

function sourceFile(name: string): TS.SourceFile | undefined {
  const text = libText(name) ?? readFile(name);
  if (text === undefined) return undefined;
  // A symbol remembers its comment, which it may inherit from another file. So no two programs share a user's.
  if (!isInPackage(name)) return parse(name, text);
  if (packageFiles.get(name)?.text !== text) packageFiles.set(name, parse(name, text));
  return packageFiles.get(name);
}

/** Makes any look at an emptied module's exports throw. Every import asks for `export =`, which the real one lacks too. */
function guard(module: TS.Symbol): void {
  const get = (name: string): undefined => (name === ts.InternalSymbolName.ExportEquals ? undefined : unsure());
  module.exports = new Proxy(new Map(), { get: (_, method) => (method === "get" ? get : unsure()) });
}

function parse(name: string, text: string): TS.SourceFile {
  return ts.createSourceFile(name, text, ts.ScriptTarget.ES2022);
}

function slashed(path: string): string {
  return resolve(path).split(sep).join("/");
}
