import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { relativePath } from "../../generator/files.js";
import { findConfig } from "../../generator/find-config.js";
import { render } from "../../generator/templates.js";
import { UsageError } from "../usage-error.js";
import { stringLiteral } from "./source-text.js";

/** Writes a schema file and, if the project has no config, one that names it. Returns the files. It replaces none. */
export function adopt(source: string, file: string, cwd: string): string[] {
  const schema = resolve(cwd, file);
  if (existsSync(schema)) throw new UsageError(`${file} already exists; nothing was written`);
  mkdirSync(dirname(schema), { recursive: true });
  writeFileSync(schema, source, { flag: "wx" });
  if (findConfig(cwd)) return [schema];
  const config = resolve(cwd, "reem.config.ts");
  writeFileSync(config, render("inferred-config.ts", { schema: stringLiteral(relativePath(cwd, schema)) }), {
    flag: "wx",
  });
  return [schema, config];
}
