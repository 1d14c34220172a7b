import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { ContractError } from "./contract-error.js";
import { findTsconfig } from "./find-tsconfig.js";
import { generate } from "./generate.js";
import { importExtensionUnder } from "./import-extension.js";
import { render } from "./templates.js";

const SCAFFOLD = ["reem.config.ts", "schema/robot.ts", "reem-example.ts"];

/** Starts a project in `folder`, and generates its code. Returns the files written. It never replaces one. */
export async function init(folder: string): Promise<string[]> {
  const existing = SCAFFOLD.filter((name) => existsSync(join(folder, name)));
  if (existing.length > 0)
    throw new ContractError(existing.map((name) => `${name} already exists; nothing was written`));
  const resolveHere = createRequire(join(folder, "reem.config.ts")).resolve;
  for (const name of ["reem-ts", "zod"]) {
    try {
      resolveHere(`${name}/package.json`);
    } catch (cause) {
      throw new ContractError(
        [`${name} is not installed in this project; install it, then run reem init again`],
        cause,
      );
    }
  }

  const tsconfig = findTsconfig(join(folder, "reem.config.ts"));
  const extension = importExtensionUnder(tsconfig);
  const context = { extension: extension === "none" ? "" : `.${extension}` };
  const names = tsconfig ? SCAFFOLD : [...SCAFFOLD, "tsconfig.json"];
  const written = names.map((name) => {
    const file = join(folder, name);
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, render(`init/${name.replace("/", "-")}`, context), { flag: "wx" });
    return file;
  });
  return [...written, ...(await generate({ cwd: folder })).changed];
}
