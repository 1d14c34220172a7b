import { join, resolve } from "node:path";
import { CONTRACT_FILE } from "./contract-json/format.js";
import { contractJson, contractText, withFormerNames } from "./contract-json/from-model.js";
import { buildContractModel } from "./contract-model.js";
import { loadDeclarations } from "./declarations.js";
import { relativePath } from "./files.js";
import { importExtensionOf } from "./import-extension.js";
import { markdownText } from "./markdown.js";
import { compare, headerOf, write } from "./output.js";
import { openProject, type Project, type ProjectOptions, schemaFiles } from "./project.js";
import { pythonText } from "./python/module.js";
import { pythonWarnings } from "./python/warnings.js";
import { Sources } from "./source-types.js";
import { requireUtf8 } from "./text-encoding.js";
import { typescriptFiles } from "./typescript/modules.js";

/** The options of `generate`. */
export interface GenerateOptions extends ProjectOptions {
  /** Writes nothing, and only tells what would change. */
  readonly check?: boolean | undefined;
}

/** Paths are absolute. The output is up to date if `changed` and `removed` are both empty. */
export interface GenerateResult {
  /** Every file of the output. */
  readonly files: readonly string[];
  /** Those that were missing or different. */
  readonly changed: readonly string[];
  /** Generated files that are no longer wanted. */
  readonly removed: readonly string[];
  /** What works, but perhaps not as the user hopes. */
  readonly warnings: readonly string[];
}

/**
 * Generates a project's code. If it throws, which for a bad config or schema is a `ContractError`, the earlier output
 * is as it was.
 *
 * @example
 * const { changed } = await generate({ config: "reem.config.ts" });
 */
export async function generate(options: GenerateOptions = {}): Promise<GenerateResult> {
  const project = await openProject(options);
  return generateProject(project, new Sources(schemaFiles(project)), options.check);
}

export async function generateProject(project: Project, sources: Sources, check = false): Promise<GenerateResult> {
  // These include files that are imported only for their types, and so are never run.
  requireUtf8(sources.files);
  const contract = buildContractModel(await loadDeclarations(project), sources);
  const { markdown, python } = project.config;
  const files = new Map(typescriptFiles(contract, sources, project, importExtensionOf(project)));

  const json = contractJson(contract);
  const warnings = python === undefined ? [] : pythonWarnings(json);
  const origins = contract.files.map((file) => relativePath(project.root, file));
  const add = (path: string, text: (header: string) => string): void => {
    files.set(resolve(project.root, path), text(headerOf(path, origins)));
  };
  add(join(project.output, CONTRACT_FILE), (header) => contractText(json, header));
  if (markdown !== undefined) add(markdown, (header) => markdownText(json, header));
  if (python !== undefined) add(python, (header) => pythonText(withFormerNames(json, contract), header, warnings));

  const difference = compare(files, project.output);
  if (!check) write(files, difference);
  return { files: [...files.keys()], ...difference, warnings };
}
