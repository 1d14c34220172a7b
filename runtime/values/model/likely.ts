import { ShippedValue } from "../ships/shipped-value.js";
import { isBranch, isList, type Tree } from "../tree/tree.js";
import { isPlainObject } from "./describe.js";
import type { Model } from "./model.js";
import { outlineOf } from "./outline.js";

// Quick tests that rule out most options of a union, which is far cheaper than trying each and catching its error.

/** Whether a user's value is of the right JavaScript type for a model. */
export function mightTake(model: Model, value: unknown): boolean {
  const { options, nullable } = outlineOf(model);
  if (value === null && nullable) return true;
  return options.some((option) => {
    switch (option.kind) {
      case "string":
      case "number":
      case "boolean":
      case "bigint":
        return typeof value === option.kind;
      case "literal":
        return option.values.some((literal) => literal === value);
      case "object":
      case "record":
        return isPlainObject(value);
      case "list":
      case "tuple":
        return Array.isArray(value);
      case "codec":
      case "ship":
      case "unknown":
        return true;
      default:
        return typeof value === "object" && value !== null && !Array.isArray(value);
    }
  });
}

/** Whether stored data is of the right JSON type for a model. */
export function mightHold(model: Model, tree: Tree): boolean {
  const { options, nullable, catches } = outlineOf(model);
  if ((tree === null && nullable) || catches) return true;
  return options.some((option) => {
    switch (option.kind) {
      case "string":
      case "boolean":
        return option.coerces || typeof tree === option.kind;
      case "number":
        return option.coerces || typeof tree === "number" || typeof tree === "bigint";
      case "literal":
        return option.values.some((value) => value === tree);
      case "bigint":
        return typeof tree === "number" || typeof tree === "bigint" || typeof tree === "string";
      case "date":
        return typeof tree === "string";
      case "object":
      case "record":
        return isBranch(tree);
      case "list":
      case "tuple":
      case "set":
      case "map":
        return isList(tree);
      case "codec":
        return mightHold(option.stored, tree);
      case "unknown":
        return true;
      default:
        return tree instanceof ShippedValue;
    }
  });
}
