import { sameData } from "../runtime/client/mirrors/same-data.js";
import type { Path, Step } from "../runtime/values/path.js";
import type { ShipRegistry } from "../runtime/values/ships/registry.js";
import { childOf, isBranch, isList, type Tree } from "../runtime/values/tree/tree.js";

/** Whether putting what `next` has at `path` into `last` gives `next`. */
export function sameBeside(
  last: Tree | undefined,
  next: Tree | undefined,
  path: Path,
  registry: ShipRegistry,
): boolean {
  const [step, ...rest] = path;
  if (step === undefined) return true;
  const [a, b] = [without(last, step), without(next, step)];
  return !!a && sameData(a, b, registry) && sameBeside(childOf(last, step), childOf(next, step), rest, registry);
}

/** Undefined if the tree has no place for that step. */
function without(tree: Tree | undefined, step: Step): Tree | undefined {
  if (typeof step === "number") return isList(tree) && step in tree ? tree.with(step, null) : undefined;
  return isBranch(tree) ? { ...tree, [step]: null } : undefined;
}
