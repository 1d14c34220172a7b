import { createRequire } from "node:module";
import { join } from "node:path";
import type { ts } from "ts-morph";
import { ROOT } from "./root.js";

// Each run of the generator parses the standard library, zod and our runtime anew, which is most of its time. Importing
// this module makes the runs in this process share them, as the projects in an editor do. Schema files are still parsed
// each time, and so is everything when a test runs the command line.

type Parse = (name: string, options: unknown, snapshot: ts.IScriptSnapshot, kind: unknown) => ts.SourceFile;

const requireAsTsMorph = createRequire(createRequire(import.meta.url).resolve("ts-morph"));
const registry: { createOrUpdateSourceFile: Parse } = requireAsTsMorph("@ts-morph/common").DocumentRegistry.prototype;
const parse = registry.createOrUpdateSourceFile;
const parsed = new Map<string, ts.SourceFile>();

const isLibrary = (name: string) => name.includes("/node_modules/") || name.startsWith(join(ROOT, "runtime/"));

registry.createOrUpdateSourceFile = function (name, options, snapshot, kind) {
  if (!isLibrary(name)) return parse.call(this, name, options, snapshot, kind);
  const known = parsed.get(name);
  const file =
    known?.text === snapshot.getText(0, snapshot.getLength()) ? known : parse.call(this, name, options, snapshot, kind);
  parsed.set(name, file);
  return file;
};
