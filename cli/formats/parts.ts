import { mightHold } from "../../runtime/values/model/likely.js";
import { type Model, pairOf } from "../../runtime/values/model/model.js";
import { outlineOf, slotAt } from "../../runtime/values/model/outline.js";
import type { Step } from "../../runtime/values/path.js";
import { childOf, type Tree } from "../../runtime/values/tree/tree.js";

// Following a model through stored data. Unlike a path, this may enter one option of a union, a codec, a Set or a Map.

/** The one form of a model that `tree` can be meant for, if there is just one. */
export function optionFor(model: Model, tree: Tree): Model | undefined {
  const possible = outlineOf(model).options.filter((option) => mightHold(option, tree));
  const [only, other] = possible.length > 1 ? possible.filter((option) => hasItsTags(option, tree)) : possible;
  if (other) return undefined;
  return only?.kind === "codec" ? optionFor(only.stored, tree) : only;
}

/** Whether the members that are literals, as a discriminator is, have their values. */
function hasItsTags(option: Model, tree: Tree): boolean {
  if (option.kind !== "object") return true;
  return [...option.members()].every(([name, member]) => {
    const stored = childOf(tree, name);
    return member.kind !== "literal" || member.values.length > 1 || member.values[0] === stored;
  });
}

/** The model of one stored part of what `optionFor` gave. */
export function partAt(option: Model, step: Step): Model | undefined {
  if (option.kind === "set") return option.item;
  if (option.kind === "map") return pairOf(option);
  return slotAt(option, step)?.model;
}
