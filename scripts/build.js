import { execFileSync } from "node:child_process";
import { chmodSync, cpSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { build } from "esbuild";
import { tsImport } from "tsx/esm/api";

// The code is bundled, since Node takes about half a millisecond to load each ES module. Entry points share chunks, so
// there is one copy of each class. All lie in dist/ itself, beside the files that they find by `import.meta.url`.

rmSync("dist", { recursive: true, force: true });
const tsc = createRequire(import.meta.url).resolve("typescript/bin/tsc");
execFileSync(process.execPath, [tsc, "-p", "tsconfig.build.json"], { stdio: "inherit" });

// The Lua goes into the module that would read it, so that a user's own bundle needs no files beside it.
const { LUA_SOURCE } = await tsImport("../runtime/backends/redis/lua-source.ts", import.meta.url);
const inlineLua = {
  name: "inline-lua",
  setup({ onLoad }) {
    onLoad({ filter: /lua-source\.ts$/ }, () => ({
      contents: `export const LUA_SOURCE = ${JSON.stringify(LUA_SOURCE)};`,
    }));
  },
};

await build({
  entryPoints: {
    index: "runtime/index.ts",
    "codegen-v1": "runtime/codegen/v1.ts",
    schema: "schema/index.ts",
    generator: "generator/index.ts",
    "watch-run": "generator/watch-run.ts",
    testing: "testing/index.ts",
    reem: "cli/main.ts",
  },
  outdir: "dist",
  bundle: true,
  splitting: true,
  packages: "external",
  platform: "node",
  format: "esm",
  target: "node20.19",
  plugins: [inlineLua],
  logLevel: "warning",
});
cpSync("generator/templates", "dist/templates", { recursive: true });
chmodSync("dist/reem.js", 0o755);
