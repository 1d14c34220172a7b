import { orRefusal, type ValidationError } from "../errors.js";
import type { Target } from "../path.js";
import { childOf, type Tree, withoutSpelling } from "../tree/tree.js";
import { decode, optionThatReads } from "./decode.js";
import { mightHold } from "./likely.js";
import type { Model } from "./model.js";
import { fixedValues, outlineOf } from "./outline.js";

// Which option of a union stored data is of.

/** The options that the data's JSON type and its literal members leave possible, whether or not it is valid. */
export function possibleOptions(model: Model, tree: Tree): Model[] {
  const { options, tag } = outlineOf(model);
  const admits = (name: string, member: Model): boolean =>
    fixedValues(member)?.some((value) => value === withoutSpelling(childOf(tree, name))) ?? true;
  return options.filter((option) => {
    if (!mightHold(option, tree)) return false;
    if (option.kind !== "object" || options.length === 1) return true;
    return [...option.members()].every(([name, member]) => (tag !== undefined && name !== tag) || admits(name, member));
  });
}

/** The option that a read takes for a stored object or list. Where only one is possible, the data need not be valid. */
export function storedOption(model: Model, tree: Tree, target: Target): Model | undefined {
  const possible = possibleOptions(model, tree);
  if (possible.length <= 1) return possible[0];
  let layer = model;
  const fault = orRefusal(() => {
    while (layer.kind === "alias" || layer.kind === "union") {
      layer = layer.kind === "alias" ? layer.inner : optionThatReads(layer, tree, target);
    }
  });
  return fault ? undefined : layer;
}

/** Why the model rejects the data, or would if it had no `catch` of its own. */
export function faultIn(model: Model, tree: Tree | undefined, target: Target): ValidationError | undefined {
  return orRefusal(() => void decode(model, tree, target, { validate: true, uncaught: true }));
}

/** Whether a reader is given the fallback of the model's `catch` in place of the data. */
export function isCaught(model: Model, tree: Tree | undefined, target: Target): boolean {
  return outlineOf(model).catches && faultIn(model, tree, target) !== undefined;
}
