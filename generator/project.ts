import { existsSync, statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { globSync } from "tinyglobby";
import { z } from "zod";
import type { Config } from "../schema/config.js";
import { ContractError } from "./contract-error.js";
import { relativePath } from "./files.js";
import { findConfig } from "./find-config.js";
import { loadModules } from "./modules.js";
import { isGenerated } from "./output.js";

export interface ProjectOptions {
  /** A config file, or the config itself. By default, the nearest `reem.config.ts` at or above `cwd`. */
  readonly config?: string | Config | undefined;
  /** What relative paths start from. By default, the working directory. */
  readonly cwd?: string | undefined;
}

/** A config, with its paths made absolute. */
export interface Project {
  readonly root: string;
  readonly configFile: string | undefined;
  readonly config: Config;
  readonly output: string;
}

const SOURCE_FILE = /(?<!\.d)\.[cm]?[jt]sx?$/;

const path = z.string().min(1);
const ConfigSchema = z.strictObject({
  schema: z.union([path, z.array(path).min(1)], "expected a path or a glob, or a list of them"),
  output: path,
  importExtension: z.enum(["js", "ts", "none"]).optional(),
  readonlyMirrors: z.boolean().optional(),
  markdown: z.string().endsWith(".md", "expected the path of a .md file").optional(),
  python: z
    .string()
    .regex(/(^|[\\/])[A-Za-z_]\w*\.py$/, "expected the path of a .py file whose name Python can import")
    .refine((file) => !/(^|[\\/])reem\.py$/.test(file), "reem.py would hide the reem package; choose another name")
    .optional(),
});

export async function openProject({ config, cwd = process.cwd() }: ProjectOptions): Promise<Project> {
  if (typeof config === "object") return checked(config, resolve(cwd), undefined);
  const file = config === undefined ? findConfig(cwd) : resolve(cwd, config);
  if (!file) throw new ContractError(["there is no reem.config.ts here or above; run reem init, or pass --config"]);
  if (!existsSync(file) || !statSync(file).isFile()) throw new ContractError([`there is no config file at ${config}`]);
  const [exports] = await loadModules([file]);
  return checked(exports?.default, dirname(file), file);
}

function checked(given: unknown, root: string, configFile: string | undefined): Project {
  const source = configFile ? relativePath(process.cwd(), configFile) : "the config";
  if (given === undefined) throw new ContractError([`${source} needs \`export default defineConfig({ ... })\``]);
  const { data, error } = ConfigSchema.safeParse(given);
  if (error) throw new ContractError(error.issues.map((issue) => [source, ...issue.path, issue.message].join(": ")));
  return { root, configFile, config: data as Config, output: resolve(root, data.output) };
}

/** The files that the config names, in a fixed order. A glob never picks up the config or generated code. */
export function schemaFiles({ root, config, configFile }: Project): string[] {
  const patterns = [config.schema].flat();
  const ignore = ["**/node_modules/**", ...patterns.filter((p) => p.startsWith("!")).map((p) => p.slice(1))];
  const found = patterns
    .filter((pattern) => !pattern.startsWith("!"))
    .map((pattern) => {
      // A real path is taken as it is, whatever brackets its folders have in their names.
      const literal = resolve(root, pattern);
      if (existsSync(literal) && statSync(literal).isFile()) return { pattern, files: [literal] };
      const matches = globSync(pattern, { cwd: root, ignore }).map((file) => resolve(root, file));
      return {
        pattern,
        files: matches.filter((file) => SOURCE_FILE.test(file) && file !== configFile && !isGenerated(file)),
      };
    });
  const problems = found
    .filter(({ files }) => files.length === 0)
    .map(({ pattern }) => `no schema file matches ${pattern}`);
  if (problems.length > 0) throw new ContractError(problems);
  return [...new Set(found.flatMap(({ files }) => files))].sort();
}
