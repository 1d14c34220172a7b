import { ReemError } from "../../runtime/values/errors.js";
import { decode } from "../../runtime/values/model/decode.js";
import { type Model, UNKNOWN } from "../../runtime/values/model/model.js";
import { notInSchema } from "../../runtime/values/model/walk.js";
import type { Step, Target } from "../../runtime/values/path.js";
import { childOf, isBranch, isList, type Tree } from "../../runtime/values/tree/tree.js";
import { optionFor, partAt } from "../formats/parts.js";

/**
 * Every place where stored data fails its schema. The decoder is the one judge, but it stops at the first fault, so
 * wherever it fails each part is tried on its own. A fault may be listed more than once.
 */
export function faultsIn(model: Model, tree: Tree | undefined, target: Target): ReemError[] {
  const first = faultOf(model, tree, target);
  if (!first) return [];
  const option = tree === undefined ? undefined : optionFor(model, tree);
  if (!option || (!isList(tree) && !isBranch(tree)) || first.code === "LIMIT") return [first];

  const inside = stepsOf(option, tree).flatMap((step) => {
    const part = partAt(option, step);
    const path = [...target.path, step];
    if (part) return faultsIn(part, childOf(tree, step), { name: target.name, path });
    const isRefused = option.kind === "record" || (option.kind === "object" && option.rest === "refuse");
    return isRefused ? [notInSchema(target.name, path)] : [];
  });
  // A list's length can be judged whatever its elements are. A refinement cannot: it counts on valid parts.
  const hasLength = option.kind === "list" && option.check && option.rules.every(({ kind }) => kind !== "custom");
  const own = hasLength && faultOf({ ...option, item: UNKNOWN }, tree, target);
  return [...(own ? [own] : []), first, ...inside];
}

/** The first thing that a read would fail on. */
function faultOf(model: Model, tree: Tree | undefined, target: Target): ReemError | undefined {
  try {
    decode(model, tree, target, { validate: true });
    return undefined;
  } catch (error) {
    if (error instanceof ReemError) return error;
    throw error;
  }
}

/** The parts that are stored, and those that should be. */
function stepsOf(option: Model, tree: object): Step[] {
  if (Array.isArray(tree)) {
    return Array.from(
      { length: Math.max(tree.length, option.kind === "tuple" ? option.items.length : 0) },
      (_, i) => i,
    );
  }
  return [...new Set([...(option.kind === "object" ? option.members().keys() : []), ...Object.keys(tree)])];
}
