import { spawnSync } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { ROOT } from "../support/root.js";

// The rules in biome.json are patterns, and one that matched nothing would pass in silence.

const BREACHES = [
  ["runtime/values/tree/a.ts", 'export * from "node:util";', "noNodejsModules"],
  ["runtime/client/b.ts", "export const size = Buffer.byteLength('');", "noRestrictedGlobals"],
  ["runtime/backends/memory/c.ts", "export const later = setImmediate;", "noRestrictedGlobals"],
  ["runtime/codegen/d.ts", "export const { env } = process;", "noRestrictedGlobals"],
  ["runtime/values/e.ts", 'export * from "ioredis";', "noRestrictedImports"],
  ["runtime/values/model/f.ts", 'export * from "../../client/place.js";', "noRestrictedImports"],
  ["runtime/client/mirrors/g.ts", 'export type { Place } from "../place.js";', "noRestrictedImports"],
  ["runtime/client/h.ts", 'export * from "../backends/redis/wire.js";', "noRestrictedImports"],
  ["runtime/client/drafts/i.ts", 'export * from "../../node.js";', "noRestrictedImports"],
  ["runtime/backends/redis/j.ts", 'export * from "../../client/engine.js";', "noRestrictedImports"],
  ["runtime/backends/gateway/p.ts", 'export * from "../../client/engine.js";', "noRestrictedImports"],
  ["runtime/backends/gateway/q.ts", "export const size = Buffer.byteLength('');", "noRestrictedGlobals"],
  ["gateway/r.ts", 'export * from "../runtime/backends/redis/wire.js";', "noRestrictedImports"],
  ["react/s.ts", 'export * from "node:util";', "noNodejsModules"],
  ["studio/t.ts", 'export * from "../cli/terminal.js";', "noRestrictedImports"],
  ["studio/u.ts", "export const size = Buffer.byteLength('');", "noRestrictedGlobals"],
  ["runtime/browser.ts", 'export * from "./connect.js";', "noRestrictedImports"],
  ["runtime/compat/k.ts", 'export * from "../../generator/generate.js";', "noRestrictedImports"],
  ["schema/l.ts", 'export * from "../runtime/connect.js";', "noRestrictedImports"],
  ["generator/m.ts", 'export * from "../cli/terminal.js";', "noRestrictedImports"],
  ["cli/n.ts", 'import type { O } from "./o.js";\nexport type N = O[];', "noImportCycles"],
  ["cli/o.ts", 'import type { N } from "./n.js";\nexport type O = N[];', "noImportCycles"],
];

test("the linter fails on a circle, an upward import, and anything of Node's in the core", () => {
  const root = mkdtempSync(join(tmpdir(), "reem-layers-"));
  onTestFinished(() => rmSync(root, { recursive: true }));
  for (const file of ["biome.json", ".gitignore", "package.json"]) cpSync(join(ROOT, file), join(root, file));
  for (const [file, code] of BREACHES) {
    mkdirSync(dirname(join(root, file)), { recursive: true });
    writeFileSync(join(root, file), code);
  }
  const args = ["lint", "--reporter=github", "--max-diagnostics=none"];
  const { stdout, status } = spawnSync(join(ROOT, "node_modules/.bin/biome"), args, { cwd: root, encoding: "utf8" });
  const isReported = ([file, , rule]) =>
    new RegExp(`^::error title=lint/\\w+/${rule},file=.*${file}`, "m").test(stdout);
  expect(BREACHES.filter((breach) => !isReported(breach))).toEqual([]);
  expect(status).toBe(1);
});
