import { ContractError } from "./contract-error.js";
import { relativePath } from "./files.js";
import { type TS, ts } from "./sources/compiler.js";
import { fileExists, readFile } from "./sources/disk.js";

/** A tsconfig's compiler options, with those that it inherits. Its mistakes are left for the user's compiler to report. */
export function readTsconfig(file: string | undefined): TS.CompilerOptions {
  if (file === undefined) return {};
  const parsed = ts.getParsedCommandLineOfConfigFile(file, undefined, {
    useCaseSensitiveFileNames: true,
    getCurrentDirectory: () => process.cwd(),
    readDirectory: () => [],
    fileExists,
    readFile,
    onUnRecoverableConfigFileDiagnostic: () => {},
  });
  return parsed?.options ?? {};
}

/** Throws if a tsconfig is not even JSON with comments, since its `paths` might then be lost. */
export function requireJson(file: string): void {
  const { error } = ts.parseConfigFileTextToJson(file, readFile(file) ?? "");
  const problem = error && ts.flattenDiagnosticMessageText(error.messageText, " ");
  if (problem) throw new ContractError([`cannot read ${relativePath(process.cwd(), file)}: ${problem}`]);
}
