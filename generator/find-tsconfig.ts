import { readFileSync, statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { findUp } from "./files.js";
import { noteInput } from "./inputs.js";
import { encodingOf, requireUtf8 } from "./text-encoding.js";

/** The nearest tsconfig. It is refused if tsx could not read it, or a file that it extends. */
export function findTsconfig(file: string): string | undefined {
  const tsconfig = findUp(dirname(file), ["tsconfig.json"]);
  const chain = new Set(tsconfig ? [tsconfig] : []);
  for (const link of chain) {
    noteInput(link);
    const bytes = readFileSync(link);
    // A code page is let through, since it can hardly be anywhere but in a comment.
    if (encodingOf(bytes) !== "utf-8") requireUtf8([link]);
    for (const base of basesIn(bytes.toString(), dirname(link))) chain.add(base);
  }
  return tsconfig;
}

/** The project's own files that a tsconfig extends. A parser of JSON with comments is too slow to load for this. */
function basesIn(text: string, folder: string): string[] {
  const [, given = ""] = /^(?!\s*\/\/).*"extends"\s*:\s*("[^"]*"|\[[^\]]*\])/m.exec(text) ?? [];
  return [...given.matchAll(/"([^"]*)"/g)]
    .flatMap(([, path = ""]) => [resolve(folder, path), resolve(folder, `${path}.json`)])
    .filter((path) => statSync(path, { throwIfNoEntry: false })?.isFile());
}
