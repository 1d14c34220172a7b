import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

// Taken from tsconfig.json, so that the tests and the compiler always mean the same file by an entry point.
const paths: Record<string, [string]> = JSON.parse(readFileSync(new URL("tsconfig.json", import.meta.url), "utf8"))
  .compilerOptions.paths;

export default defineConfig({
  resolve: {
    alias: Object.entries(paths).map(([name, [file]]) => ({
      find: new RegExp(`^${name}$`),
      replacement: fileURLToPath(new URL(file, import.meta.url)),
    })),
  },
  // Node 20 cannot parse `await using`.
  oxc: { target: "node20" },
  test: {
    include: ["test/**/*.test.ts"],
    globalSetup: ["test/support/servers/global-setup.ts"],
    // Suites start clusters and compilers, on machines with as few as two cores.
    testTimeout: 60_000,
    hookTimeout: 120_000,
  },
});
