import { execFileSync } from "node:child_process";
import { chmodSync, cpSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";

rmSync("dist", { recursive: true, force: true });
const tsc = createRequire(import.meta.url).resolve("typescript/bin/tsc");
execFileSync(process.execPath, [tsc, "-p", "tsconfig.build.json"], { stdio: "inherit" });
cpSync("generator/templates", "dist/generator/templates", { recursive: true });
chmodSync("dist/cli/main.js", 0o755);

// The Lua goes into the module that would read it, so that a bundled program needs no files beside it.
cpSync("runtime/lua", "dist/runtime/lua", { recursive: true });
const { LUA_SOURCE } = await import("../dist/runtime/redis/lua-source.js");
writeFileSync("dist/runtime/redis/lua-source.js", `export const LUA_SOURCE = ${JSON.stringify(LUA_SOURCE)};\n`);
rmSync("dist/runtime/lua", { recursive: true });
