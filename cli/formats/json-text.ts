import { quote } from "../../runtime/values/path.js";
import { ShippedValue } from "../../runtime/values/ships/shipped-value.js";
import { isBranch, isList, type Tree, withoutSpelling } from "../../runtime/values/tree/tree.js";
import { summarizeShip } from "./summary.js";

const WIDTH = 80;

/** JSON on one line, with big integers exact. A ship shows as its summary, so tag ships first for a program to read. */
export function jsonLine(tree: Tree, space = ""): string {
  const join = (parts: readonly string[]): string => parts.join(`,${space}`);
  if (isList(tree)) return `[${join(tree.map((item) => jsonLine(item, space)))}]`;
  if (!isBranch(tree))
    return tree instanceof ShippedValue ? `<${summarizeShip(tree)}>` : scalarText(withoutSpelling(tree));
  const members = Object.entries(tree).map(([name, member]) => `${quote(name)}:${space}${jsonLine(member, space)}`);
  return `{${join(members)}}`;
}

/** The same for people: whatever is too long for a line is indented. */
export function jsonBlock(tree: Tree): string {
  if (!isList(tree) && !isBranch(tree)) return jsonLine(tree);
  const [open, close, parts] = isList(tree)
    ? ["[", "]", tree.map(jsonBlock)]
    : ["{", "}", Object.entries(tree).map(([name, member]) => `${quote(name)}: ${jsonBlock(member)}`)];
  const line = open + parts.join(", ") + close;
  if (line.length <= WIDTH && !line.includes("\n")) return line;
  return `${open}\n  ${parts.join(",\n").replaceAll("\n", "\n  ")}\n${close}`;
}

function scalarText(value: string | number | bigint | boolean | null): string {
  if (typeof value === "string") return quote(value);
  if (typeof value !== "number") return String(value);
  if (Object.is(value, -0)) return "-0.0";
  // Bare digits past the safe integers would be read back as a bigint.
  return Number.isInteger(value) && !Number.isSafeInteger(value) ? value.toExponential() : String(value);
}
