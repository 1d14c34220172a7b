import { rmSync } from "node:fs";
import { mkdir, mkdtemp, readFile } from "node:fs/promises";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { build, type Plugin } from "esbuild";
import { globSync } from "tinyglobby";
import type { TestProject } from "vitest/node";
import { ROOT } from "../root.js";
import { BUNDLES_VARIABLE, bundleName } from "./bundles.js";

/** The programs that tests start. Any other still runs, through tsx. */
const PROGRAMS = [
  "cli/main.ts",
  "examples/{*,*/main}.ts",
  "examples/fleet/robot.ts",
  "test/runtime/**/*-main.ts",
  "test/runtime/values/limits/main.ts",
  "test/support/processes/worker.ts",
];

/** The watcher starts `watch-run` from beside its own code, so that file keeps its name, and the watcher its real URL. */
const [WATCHER, WATCH_RUN] = [join(ROOT, "generator/watch-round.ts"), "generator/watch-run.ts"];

/** Lets bundled code find the Lua, the templates and the rest beside its source. */
const sourceUrls: Plugin = {
  name: "source-urls",
  setup({ onLoad }) {
    onLoad({ filter: /\.ts$/ }, async ({ path }) => {
      if (path === WATCHER) return undefined;
      const source = await readFile(path, "utf8");
      return { contents: source.replaceAll("import.meta.url", JSON.stringify(pathToFileURL(path))), loader: "ts" };
    });
  },
};

async function bundle(outdir: string): Promise<void> {
  const programs = globSync(PROGRAMS, { cwd: ROOT }).map((file) => ({ in: file, out: bundleName(file) }));
  await build({
    absWorkingDir: ROOT,
    entryPoints: [...programs, { in: WATCH_RUN, out: "watch-run" }],
    outdir,
    tsconfig: "tsconfig.json",
    bundle: true,
    splitting: true,
    packages: "external",
    platform: "node",
    format: "esm",
    target: "node20.19",
    plugins: [sourceUrls],
    logLevel: "error",
  });
}

/** Bundles the programs from the current source, once for each run, so that no test waits for tsx to compile one. */
export default async function setup(project: TestProject): Promise<void> {
  // Inside the repository, so that the bundles find its packages.
  await mkdir(join(ROOT, ".cache"), { recursive: true });
  const folder = await mkdtemp(join(ROOT, ".cache", "bundles-"));
  // An interrupted run has no teardown.
  process.once("exit", () => rmSync(folder, { recursive: true, force: true }));
  await bundle(folder);
  project.onTestsRerun(() => bundle(folder));
  process.env[BUNDLES_VARIABLE] = folder;
}
