import { existsSync, readFileSync, statSync } from "node:fs";
import { ts } from "ts-morph";

/** A tsconfig's compiler options, with those that it inherits. Its mistakes are left for the user's compiler to report. */
export function readTsconfig(file: string | undefined): ts.CompilerOptions {
  if (file === undefined) return {};
  const fileExists = (path: string): boolean => existsSync(path) && statSync(path).isFile();
  const parsed = ts.getParsedCommandLineOfConfigFile(file, undefined, {
    useCaseSensitiveFileNames: true,
    getCurrentDirectory: () => process.cwd(),
    readDirectory: () => [],
    fileExists,
    readFile: (path) => (fileExists(path) ? readFileSync(path, "utf8") : undefined),
    onUnRecoverableConfigFileDiagnostic: () => {},
  });
  return parsed?.options ?? {};
}
