import { chmodSync, cpSync, mkdirSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { build, transform } from "esbuild";
import { tsImport } from "tsx/esm/api";

// The code is bundled, since Node takes about half a millisecond to load each ES module. The runtime's entry points share
// chunks, so there is one copy of each class. The tools have a copy of their own, since their many lazy imports would
// cut the runtime into dozens of chunks. They lie beside the files that they find by `import.meta.url`.

/** What programs and their tests load. These use no `import.meta`, so they can be CommonJS or part of a user's bundle. */
const RUNTIME = {
  index: "runtime/index.ts",
  browser: "runtime/browser.ts",
  "codegen-v1": "runtime/codegen/v1.ts",
  schema: "schema/index.ts",
  gateway: "gateway/index.ts",
  react: "react/index.ts",
  testing: "testing/index.ts",
};
const TOOLS = { generator: "generator/index.ts", "watch-run": "generator/watch-run.ts", reem: "cli/main.ts" };
const TARGET = { platform: "node", target: "node20.19", logLevel: "warning" };

export async function buildCode() {
  const plugins = [await inlineLua(), await inlinePage()];
  const options = { ...TARGET, bundle: true, splitting: true, packages: "external", format: "esm", plugins };

  await build({ ...options, entryPoints: TOOLS, outdir: "dist", chunkNames: "tools-[name]-[hash]" });
  cpSync("generator/templates", "dist/templates", { recursive: true });
  chmodSync("dist/reem.js", 0o755);

  const { outputFiles } = await build({ ...options, entryPoints: RUNTIME, outdir: "dist", write: false });
  mkdirSync("dist/cjs");
  writeFileSync("dist/cjs/package.json", '{ "type": "commonjs" }\n');
  for (const { path, text } of outputFiles) {
    writeFileSync(path, text);
    // For loaders that cannot `require` an ES module, such as Jest's. esbuild splits only ES modules into chunks, so
    // each chunk is converted afterwards.
    const { code } = await transform(text, {
      ...TARGET,
      format: "cjs",
      banner: '"use strict";',
      supported: { "dynamic-import": false },
      logOverride: { "empty-import-meta": "error" },
    });
    writeFileSync(join("dist/cjs", basename(path)), code);
  }
}

/** The Lua goes into the module that would read it, so that a user's own bundle needs no files beside it. */
async function inlineLua() {
  const { LUA_SOURCE } = await tsImport("../runtime/backends/redis/lua-source.ts", import.meta.url);
  const contents = `export const LUA_SOURCE = ${JSON.stringify(LUA_SOURCE)};`;
  return { name: "inline-lua", setup: ({ onLoad }) => onLoad({ filter: /lua-source\.ts$/ }, () => ({ contents })) };
}

/** The same for the studio's page, which is built here, so that its tools and libraries are no dependencies of ours. */
async function inlinePage() {
  const { pageFiles } = await tsImport("../cli/studio/page-files.ts", import.meta.url);
  const contents = `export const pageFiles = async () => (${JSON.stringify(await pageFiles())});`;
  return { name: "inline-page", setup: ({ onLoad }) => onLoad({ filter: /page-files\.ts$/ }, () => ({ contents })) };
}
