import { ReemError } from "../../runtime/values/errors.js";
import type { Model } from "../../runtime/values/model/model.js";
import { storedOption } from "../../runtime/values/model/stored-option.js";
import { formatPath, type Step, type Target } from "../../runtime/values/path.js";
import { isBranch, isList, type Tree } from "../../runtime/values/tree/tree.js";
import { optionFor, partAt } from "../formats/parts.js";

/** The paths of the stored members that a typed read drops, because the schema does not name them. */
export function membersOutside(model: Model, tree: Tree | undefined, target: Target): string[] {
  if (!isList(tree) && !isBranch(tree)) return [];
  const option = optionFor(model, tree) ?? readableOption(model, tree, target);
  if (!option || option.kind === "unknown") return [];
  if (option.kind === "codec") return membersOutside(option.stored, tree, target);

  const parts: [Step, Tree][] = isList(tree) ? [...tree.entries()] : Object.entries(tree);
  return parts.flatMap(([step, stored]) => {
    const part = partAt(option, step);
    const path = [...target.path, step];
    if (part) return membersOutside(part, stored, { name: target.name, path });
    // A member that is refused is a fault, and is reported as one.
    return option.kind === "object" && option.rest !== "refuse" ? [formatPath(target.name, path)] : [];
  });
}

/** Undefined too where a ship or a limit fails the read, which is reported as a fault. */
function readableOption(model: Model, tree: Tree, target: Target): Model | undefined {
  try {
    return storedOption(model, tree, target);
  } catch (error) {
    if (error instanceof ReemError) return undefined;
    throw error;
  }
}
