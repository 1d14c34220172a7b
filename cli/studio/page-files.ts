import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { basename, dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

// The build replaces this module with its result, so an installed package needs none of esbuild, preact and uPlot.

const STUDIO = fileURLToPath(new URL("../../studio/", import.meta.url));

/** The text of each of the page's files, by its name. */
export async function pageFiles(): Promise<Record<string, string>> {
  const { outputFiles } = await build({
    absWorkingDir: STUDIO,
    entryPoints: ["main.tsx", "index.html", "icon.svg"],
    loader: { ".html": "copy", ".svg": "copy" },
    outdir: "out",
    write: false,
    bundle: true,
    minify: true,
    format: "esm",
    target: "es2022",
    banner: { js: ["preact", "uplot"].map(licenceOf).join("") },
    logLevel: "error",
  });
  return Object.fromEntries(outputFiles.map(({ path, text }) => [basename(path), text]));
}

function licenceOf(name: string): string {
  const folder = dirname(createRequire(import.meta.url).resolve(`${name}/package.json`));
  return `/*! ${name}\n${readFileSync(join(folder, "LICENSE"), "utf8")}*/\n`;
}
