import { expect, test } from "vitest";
import { importExtensionOf } from "../../generator/import-extension.js";
import { openProject } from "../../generator/project.js";
import { workspace } from "../cli/reem.js";
import { ROOT } from "../support/compiler.js";
import { scratchProject } from "./projects.js";

const NEXT = { module: "esnext", moduleResolution: "bundler", noEmit: true, jsx: "preserve" };

test.each([
  ["none", NEXT],
  ["none", { module: "preserve", noEmit: true }],
  ["none", { ...NEXT, moduleResolution: "node" }],
  ["ts", { ...NEXT, allowImportingTsExtensions: true }],
  ["js", { ...NEXT, noEmit: false }],
  ["js", { module: "esnext", moduleResolution: "bundler", emitDeclarationOnly: true }],
  ["js", { module: "nodenext", noEmit: true }],
  ["js", {}],
])("imports end in %s under %j", async (wanted, compilerOptions) => {
  const { root } = scratchProject({
    "schema.ts": "",
    "app/base.json": JSON.stringify({ compilerOptions }),
    "app/tsconfig.json": '{ "extends": "./base.json", /* a comment */ }',
  });
  const config = { schema: "schema.ts", output: "app/generated" };
  expect(importExtensionOf(await openProject({ cwd: root, config }))).toBe(wanted);
});

test("reem init in a Next.js app writes imports with no extension, and turns on readonlyMirrors", async () => {
  const app = workspace("memory://", {
    "package.json": '{ "name": "reem-ts", "exports": { "./package.json": "./package.json" } }',
    "tsconfig.json": JSON.stringify({ extends: `${ROOT}/tsconfig.json`, compilerOptions: NEXT, include: ["."] }),
  });
  expect(await app.reem("init")).toMatchObject({ code: 0, stderr: "" });
  expect(app.read("generated/index.ts")).toContain('from "./store";');
  expect(app.read("generated/entries.ts")).toContain('from "../schema/robot";');
  expect(app.read("reem.config.ts")).toContain("readonlyMirrors: true");
  expect(app.read("reem-example.ts")).toContain('from "./generated/index";');
});
