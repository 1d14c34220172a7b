import { readFile } from "node:fs/promises";
import { buffer } from "node:stream/consumers";
import { messageOf, SerializationError } from "../runtime/errors.js";
import type { NDArray } from "../runtime/ndarray/ndarray.js";
import { fromJson } from "../runtime/tree/from-json.js";
import type { Tree } from "../runtime/tree/tree.js";
import { fromNpy, isNpy } from "./npy.js";
import { UsageError } from "./usage-error.js";

/** What `set` is given. */
export type Input = { readonly json: Tree } | { readonly array: NDArray };

const STRINGS = /"[^"\\\n]*(?:\\.[^"\\\n]*)*"/g;
/** What people write that JSON does not allow, looked for outside strings. */
const SLIPS: readonly (readonly [RegExp, string])[] = [
  [/\/[/*]|#/, "JSON has no comments"],
  [/[“”‘’']/, 'JSON has only straight double quotes (")'],
  [/,\s*[\]}]/, "JSON allows no comma before a closing bracket"],
  [/\b(?:NaN|Infinity)\b/, 'JSON has no NaN or Infinity; use null, or in an array the string "NaN"'],
  [/\b(?:True|False|None)\b/, "JSON spells these true, false and null"],
  [/[\]}]\s*[[{]/, "a second value starts with no comma before it"],
];

export function inputFromArgument(text: string): Input {
  try {
    return { json: parseJson(text) };
  } catch (cause) {
    const hint = /^\s*[[{"]/.test(text) ? messageOf(cause) : `it is not JSON; text needs quotes, as in '"idle"'`;
    throw new UsageError(`cannot read the value: ${hint}`, { cause });
  }
}

/** A .npy or a JSON file, told apart by content. `-` is standard input. */
export async function inputFromFile(file: string): Promise<Input> {
  try {
    const bytes = await (file === "-" ? buffer(process.stdin) : readFile(file));
    if (bytes.toString("latin1", 0, 4) === "PK\x03\x04") {
      throw new Error("it is a zip archive, as a .npz is; save one array with numpy.save");
    }
    return isNpy(bytes) || /\.npy$/i.test(file) ? { array: fromNpy(bytes) } : { json: parseJson(decodeText(bytes)) };
  } catch (cause) {
    throw new SerializationError(`cannot read ${file === "-" ? "standard input" : file}: ${messageOf(cause)}`, {
      cause,
    });
  }
}

/** JSON starts with an ASCII character, so even with no byte-order mark a zero byte gives UTF-16 away. */
function decodeText(bytes: Buffer): string {
  const start = bytes.toString("hex", 0, 4);
  if (/^0000|^....0000/.test(start)) throw new Error("it is UTF-32, or not text; save it as UTF-8");
  const encoding = /^fffe|^..00/.test(start) ? "utf-16le" : /^feff|^00/.test(start) ? "utf-16be" : "utf-8";
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    // A legacy code page does not say which it is, and a guess would store the wrong letters.
    const lossy = new TextDecoder(encoding).decode(bytes);
    throw new Error(`line ${lineAt(lossy, lossy.indexOf("\ufffd"))} is not valid ${encoding}; save the file as UTF-8`);
  }
}

function parseJson(given: string): Tree {
  // A tool that adds a byte-order mark may not look for one first, and DOS tools end a file with Ctrl-Z.
  // biome-ignore lint/suspicious/noControlCharactersInRegex: that is the Ctrl-Z
  const text = given.replace(/^\ufeff+|\x1a$/g, "");
  if (text.trim() === "") throw new Error("it is empty");
  try {
    return fromJson(text);
  } catch (cause) {
    throw new Error(`it is not JSON: ${explain(text, messageOf(cause))}`, { cause });
  }
}

function explain(text: string, message: string): string {
  const outsideStrings = text.replace(STRINGS, (found) => "_".repeat(found.length));
  for (const [pattern, advice] of SLIPS) {
    const at = outsideStrings.search(pattern);
    if (at >= 0) return `line ${lineAt(text, at)}: ${advice}`;
  }
  const [, problem, position] = /^(.*?)(?: in JSON)? at position (\d+)/s.exec(message) ?? [];
  return problem ? `line ${lineAt(text, Number(position))}: ${problem}` : message.replace(/\s+/g, " ");
}

function lineAt(text: string, offset: number): number {
  return text.slice(0, offset).split(/\r\n?|\n/).length;
}
