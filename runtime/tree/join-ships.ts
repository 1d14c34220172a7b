import { putMember } from "../members.js";
import type { Path, Step } from "../path.js";
import { childOf, descend, isBranch, isList, ROOT_MEMBER, type Tree } from "./tree.js";

/**
 * Puts ships into a freshly parsed document and returns the whole. A ship replaces any JSON that Python left in its
 * place. One whose parent is missing, or is itself a ship, is a leftover of a failed write and is not data.
 */
export function joinShips(document: Tree, ships: readonly { path: Path; cargo: Tree }[]): Tree {
  for (const { path, cargo } of ships) {
    if (path.length === 0) return cargo;
    const step = path.at(-1) as Step;
    const parent = descend(document, path.slice(0, -1)).tree;
    if (typeof step === "string" ? isBranch(parent) : isList(parent) && step < parent.length) {
      putMember(parent as Record<string, Tree>, String(step), cargo);
    }
  }
  return document;
}

export function unwrapRoot(tree: Tree, path: Path): Tree {
  const wrapped = path.length === 0 ? childOf(tree, ROOT_MEMBER) : undefined;
  return wrapped === undefined ? tree : wrapped;
}
