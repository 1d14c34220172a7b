import { join, resolve } from "node:path";
import { CONTRACT_FILE } from "./contract-json/format.js";
import { contractJson, contractText, withFormerNames } from "./contract-json/from-model.js";
import { buildContractModel } from "./contract-model.js";
import { loadDeclarations } from "./declarations.js";
import { relativePath } from "./files.js";
import { importExtensionOf } from "./import-extension.js";
import { compare, headerOf, type Texts, write } from "./output.js";
import { openProject, type Project, type ProjectOptions, schemaFiles } from "./project.js";
import { SourceReader } from "./sources/routes.js";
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
  const { result, texts } = await planOutput(project, new SourceReader(schemaFiles(project)));
  if (!options.check) write(texts, result.removed);
  return result;
}

/** What generating would do. */
export interface Plan {
  readonly result: GenerateResult;
  /** The new text of each changed file. */
  readonly texts: Texts;
}

export async function planOutput(project: Project, reader: SourceReader): Promise<Plan> {
  // These include files that are imported only for their types, and so are never run.
  requireUtf8(reader.files);
  const declarations = await loadDeclarations(project);
  const [contract, exports] = reader.read((sources) => {
    const model = buildContractModel(declarations, sources);
    return [model, new Map(model.files.map((file) => [file, sources.exportsOf(file)]))] as const;
  });
  const { markdown, python } = project.config;
  const files = new Map(typescriptFiles(contract, exports, project, importExtensionOf(project)));

  const json = contractJson(contract);
  const warnings: string[] = [];
  const origins = contract.files.map((file) => relativePath(project.root, file));
  const add = (path: string, text: (header: string) => string): void => {
    files.set(resolve(project.root, path), text(headerOf(path, origins)));
  };
  add(join(project.output, CONTRACT_FILE), (header) => contractText(json, header));
  // Only these two need the template engine, which is slow to load.
  if (markdown !== undefined) {
    const { markdownText } = await import("./markdown.js");
    add(markdown, (header) => markdownText(json, header));
  }
  if (python !== undefined) {
    const { pythonText } = await import("./python/module.js");
    warnings.push(...(await import("./python/warnings.js")).pythonWarnings(json));
    add(python, (header) => pythonText(withFormerNames(json, contract), header, warnings));
  }

  const difference = compare(files, project.output);
  const texts = [...files].filter(([file]) => difference.changed.includes(file));
  return { result: { files: [...files.keys()], ...difference, warnings }, texts };
}
