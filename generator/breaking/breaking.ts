import { contractJson, withFormerNames } from "../contract-json/from-model.js";
import { buildContractModel } from "../contract-model.js";
import { loadDeclarations } from "../declarations.js";
import { openProject, type ProjectOptions } from "../project.js";
import { SourceReader } from "../sources/routes.js";
import { loadBaseline } from "./baseline.js";
import { compareContracts, type Report } from "./entries.js";

export interface BreakingOptions extends ProjectOptions {
  /** A contract.json, a git ref, or `ref:path`. */
  readonly against: string;
}

/** Compares an earlier contract with the schema as it is now, whether or not that has been generated. */
export async function findBreaking(options: BreakingOptions): Promise<Report> {
  const project = await openProject(options);
  const before = await loadBaseline(options.against, project, options.cwd ?? process.cwd());
  const declarations = await loadDeclarations(project);
  const model = new SourceReader(declarations.files).read((sources) => buildContractModel(declarations, sources));
  return compareContracts(before, withFormerNames(contractJson(model), model));
}
