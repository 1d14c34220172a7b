import { describeValue } from "../../runtime/values/model/describe.js";
import { bytesAsArray, describeArray, isArrayLike, NDArray } from "../../runtime/values/ndarray/ndarray.js";
import { quote } from "../../runtime/values/path.js";
import { arrayShip } from "../../runtime/values/ships/array-ship.js";
import { ShippedValue } from "../../runtime/values/ships/shipped-value.js";
import { isBranch, isList, type Tree } from "../../runtime/values/tree/tree.js";
import type { Row } from "../../studio/calls.js";
import { jsonLine } from "../formats/json-text.js";
import { counted, printableLine } from "../formats/printable.js";
import { contentOf, FEW_ELEMENTS, summarizeShip } from "../formats/summary.js";

const MAX_LENGTH = 200;
/** A list or an object of up to this many numbers or words is shown whole. */
const FEW = 8;

/** What a row shows of a value. */
export function preview(tree: Tree | undefined): Pick<Row, "text" | "array"> {
  if (tree instanceof ShippedValue) return previewShip(tree);
  return { text: tree === undefined ? "" : printableLine(textOf(tree)) };
}

function textOf(tree: Tree): string {
  if (typeof tree === "string") return tree.length > MAX_LENGTH ? `${quote(tree.slice(0, MAX_LENGTH))}…` : quote(tree);
  if (!isList(tree) && !isBranch(tree)) return jsonLine(tree);
  const parts = isList(tree) ? tree : Object.values(tree);
  const isPlain = (part: Tree): boolean => typeof part !== "object" || part === null;
  const line = parts.length <= FEW && parts.every(isPlain) ? jsonLine(tree, " ") : undefined;
  return line && line.length <= MAX_LENGTH ? line : counted(parts.length, isList(tree) ? "element" : "member");
}

function previewShip(shipped: ShippedValue): Pick<Row, "text" | "array"> {
  const content = contentOf(shipped);
  if ("problem" in content) return { text: printableLine(content.problem) };
  const isCustom = shipped.label !== arrayShip.label;
  const { value } = content;
  const array = bytesAsArray(value);
  if (!isArrayLike(array)) return { text: printableLine(`ship ${quote(shipped.label)}: ${describeValue(value)}`) };
  const { dtype, shape } = array;
  const isSmall = !isCustom && value instanceof NDArray && value.data.length <= FEW_ELEMENTS;
  return {
    text: isSmall ? summarizeShip(shipped) : describeArray({ dtype, shape }),
    array: { dtype, shape, isCustom },
  };
}
