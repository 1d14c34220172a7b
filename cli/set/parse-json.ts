import { messageOf } from "../../runtime/values/errors.js";
import { quote } from "../../runtime/values/path.js";
import { fromJson } from "../../runtime/values/tree/from-json.js";
import type { Tree } from "../../runtime/values/tree/tree.js";

// Lazy, since a greedy loop overflows the stack on a string of millions of escapes.
const STRING = /"[^\n]*?(?<!\\)(?:\\\\)*"/g;
const NAME_OR_BRACE = new RegExp(`(${STRING.source})(\\s*:)?|[{}]`, "g");
const STRING_OR_LONG_WHOLE = new RegExp(`${STRING.source}|(?<![\\d.])(\\d{16,300})\\.0+(?![\\deE])`, "g");

/** What people write that JSON does not allow, looked for outside strings. */
const SLIPS: readonly (readonly [RegExp, string])[] = [
  [/```/, "remove the Markdown fence"],
  [/\/[/*]|#/, "JSON has no comments"],
  [/[“”‘’']/, 'JSON has only straight double quotes (")'],
  [/,\s*[\]}]/, "JSON allows no comma before a closing bracket"],
  [/\b(?:NaN|Infinity)\b/, 'JSON has no NaN or Infinity; use null, or in an array the string "NaN"'],
  [/\b(?:True|False|None|TRUE|FALSE|NULL|Null)\b/, "JSON spells these true, false and null"],
  [/(?<!\w)\.\d|\d\.(?!\d)/, "JSON needs a digit on each side of a point, as in 0.5"],
  [/[\]}]\s*[[{]/, "a second value starts with no comma before it"],
];

/** JSON that a person wrote. Nothing in it is lost without a word, and an error gives the line. */
export function parseJson(text: string): Tree {
  if (text.trim() === "") throw new Error("it is empty");
  let tree: Tree;
  try {
    tree = fromJson(text.replace(STRING_OR_LONG_WHOLE, keepDigits));
  } catch (cause) {
    throw new Error(`it is not JSON: ${explain(text, messageOf(cause))}`, { cause });
  }
  refuseRepeatedNames(text);
  return tree;
}

function lineAt(text: string, offset: number): number {
  return text.slice(0, offset).split(/\r\n?|\n/).length;
}

/** With its point, 1734567890123456789.0 would be rounded to a double. Spaces keep the offsets of errors right. */
function keepDigits(token: string, digits: string | undefined): string {
  return digits === undefined || BigInt(Number(digits)) === BigInt(digits) ? token : digits.padEnd(token.length);
}

/** JSON.parse would keep the last, and drop the others. */
function refuseRepeatedNames(text: string): void {
  const open: Set<string>[] = [];
  for (const { 0: token, 1: quoted, 2: colon, index } of text.matchAll(NAME_OR_BRACE)) {
    if (token === "{") open.push(new Set());
    else if (token === "}") open.pop();
    if (!colon) continue;
    const name: string = JSON.parse(quoted as string);
    if (open.at(-1)?.has(name)) throw new Error(`line ${lineAt(text, index)}: the name ${quote(name)} is given twice`);
    open.at(-1)?.add(name);
  }
}

function explain(text: string, message: string): string {
  const outsideStrings = text.replace(STRING, (found) => "_".repeat(found.length));
  for (const [pattern, advice] of SLIPS) {
    const at = outsideStrings.search(pattern);
    if (at >= 0) return `line ${lineAt(text, at)}: ${advice}`;
  }
  const [, problem, position] = /^(.*?)(?: in JSON)? at position (\d+)/s.exec(message) ?? [];
  return problem ? `line ${lineAt(text, Number(position))}: ${problem}` : message.replace(/\s+/g, " ");
}
