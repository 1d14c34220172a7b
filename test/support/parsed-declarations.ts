import { createRequire } from "node:module";
import type { ts } from "ts-morph";

// Each run of the generator parses the standard library and zod's declarations anew, which is most of its time.
// Importing this module makes the runs in this process share them, as the projects in an editor do. Schema files are
// still parsed each time, and so is everything when a test runs the command line.

type Parse = (name: string, options: unknown, snapshot: ts.IScriptSnapshot, kind: unknown) => ts.SourceFile;

const requireAsTsMorph = createRequire(createRequire(import.meta.url).resolve("ts-morph"));
const registry: { createOrUpdateSourceFile: Parse } = requireAsTsMorph("@ts-morph/common").DocumentRegistry.prototype;
const parse = registry.createOrUpdateSourceFile;
const parsed = new Map<string, ts.SourceFile>();

registry.createOrUpdateSourceFile = function (name, options, snapshot, kind) {
  if (!/\/node_modules\/.*\.d\.[cm]?ts$/.test(name)) return parse.call(this, name, options, snapshot, kind);
  const file = parsed.get(name) ?? parse.call(this, name, options, snapshot, kind);
  parsed.set(name, file);
  return file;
};
