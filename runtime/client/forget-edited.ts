import type { Memo } from "../values/model/decode.js";
import type { Path } from "../values/path.js";
import { childOf, descend, isBranch, isList, type Tree } from "../values/tree/tree.js";

/**
 * Readies a memo for `value` to be put at `path`. The containers above it are about to change in place. What it replaces
 * goes too, since a long-lived WeakMap would hold an old frame until a full collection.
 */
export function forgetEdited(memo: Memo, tree: Tree | undefined, path: Path, value: Tree | undefined): void {
  if (Object.is(descend(tree, path).tree, value)) return;
  let old = tree;
  for (const step of path) {
    memo.delete(old as object);
    old = childOf(old, step);
  }
  // With no recursion, since another writer's data may be of any depth.
  const parts = [old];
  for (const part of parts) {
    memo.delete(part as object);
    if (!isList(part) && !isBranch(part)) continue;
    for (const inner of Object.values(part)) if (typeof inner === "object") parts.push(inner);
  }
}
