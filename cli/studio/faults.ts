import { reasonOf } from "../../runtime/values/errors.js";
import type { Model } from "../../runtime/values/model/model.js";
import { formatPath, parsePath } from "../../runtime/values/path.js";
import type { Tree } from "../../runtime/values/tree/tree.js";
import { faultsIn } from "../data/faults.js";

/** Where the contract rejects a name's value, by string path. */
export interface Faults {
  readonly reasons: ReadonlyMap<string, string>;
  /** The paths that have such a place inside them. */
  readonly above: ReadonlySet<string>;
}

/** A name that has no value, or no entry, has no faults. */
export function judge(name: string, model: Model | undefined, tree: Tree | undefined): Faults {
  const [reasons, above] = [new Map<string, string>(), new Set<string>()];
  for (const fault of model && tree !== undefined ? faultsIn(model, tree, { name, path: [] }) : []) {
    const { path: text = name } = fault;
    if (!reasons.has(text)) reasons.set(text, reasonOf(fault));
    const { path } = parsePath(text);
    for (let depth = 0; depth < path.length; depth++) above.add(formatPath(name, path.slice(0, depth)));
  }
  return { reasons, above };
}
