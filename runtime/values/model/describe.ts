import { describeArray, isArrayLike } from "../ndarray/ndarray.js";
import { quote } from "../path.js";
import { ShippedValue } from "../ships/shipped-value.js";
import { isInteger, type Model } from "./model.js";

/** What a model expects, for the first half of "expected ..., got ...". */
export function describeModel(model: Model, depth = 0): string {
  switch (model.kind) {
    case "number":
      return isInteger(model) ? "integer" : "number";
    case "literal":
      return model.values.map((value) => (typeof value === "string" ? quote(value) : String(value))).join(" | ");
    case "date":
      return "Date";
    case "set":
      return "Set";
    case "map":
      return "Map";
    case "list":
      return "array";
    case "tuple":
      return `array of ${model.items.length}${model.rest ? " or more" : ""}`;
    case "record":
      return "object";
    case "unknown":
      return "a value";
    case "never":
      return "nothing";
    case "ndarray":
      return describeArray(model);
    case "ship":
      return `a value for ship "${model.ship.label}"`;
    case "union":
      return depth > 8 ? "..." : [...new Set(model.options.map((o) => describeModel(o, depth + 1)))].join(" | ");
    case "codec":
      return describeModel(model.stored, depth + 1);
    case "alias":
      return describeModel(model.inner, depth + 1);
    default:
      return model.kind;
  }
}

/** What came, briefly, and safe to print. */
export function describeValue(value: unknown): string {
  if (value === undefined) return "nothing";
  if (typeof value === "string") return value.length > 40 ? `${quote(value.slice(0, 40))}...` : quote(value);
  if (typeof value === "bigint") return `${String(value).slice(0, 40)}n`;
  if (typeof value === "function" || typeof value === "symbol") return `a ${typeof value}`;
  if (typeof value !== "object" || value === null) return String(value);
  if (Array.isArray(value)) return `array of ${value.length}`;
  if (value instanceof ShippedValue) return `ship ${quote(value.label)}`;
  if (isArrayLike(value)) return describeArray(value);
  return isPlainObject(value) ? "object" : (value.constructor?.name ?? "object");
}

/** True for object literals of any realm, and for objects with no prototype. */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== "object" || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null || Object.getPrototypeOf(prototype) === null;
}
