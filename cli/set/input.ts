import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { buffer } from "node:stream/consumers";
import { decodeText } from "../../generator/text-encoding.js";
import { messageOf, SerializationError } from "../../runtime/values/errors.js";
import type { NDArray } from "../../runtime/values/ndarray/ndarray.js";
import type { Tree } from "../../runtime/values/tree/tree.js";
import { fromNpy, isNpy } from "../formats/npy.js";
import { UsageError } from "../usage-error.js";
import { parseJson } from "./parse-json.js";
import { spellingsOf } from "./spellings.js";

/** What `set` is given. */
export type Input = { readonly json: Tree } | { readonly array: NDArray };

export function inputFromArgument(text: string): Input {
  try {
    return { json: parseJson(text) };
  } catch (cause) {
    if (existsSync(text)) {
      throw new UsageError(`cannot read the value: it is not JSON; to read the file, use --file ${text}`, { cause });
    }
    const hint = /^\s*[[{"]/.test(text) ? messageOf(cause) : `it is not JSON; ${adviceFor(text)}`;
    throw new UsageError(`cannot read the value: ${hint}`, { cause });
  }
}

function adviceFor(word: string): string {
  const spellings = spellingsOf(word);
  if (spellings.length > 0) return `did you mean ${spellings.join(" or ")}?`;
  if (/^\s*[-+]?(nan|inf|infinity)\s*$/i.test(word)) return "JSON has no NaN or Infinity; use null";
  return `text needs quotes, as in '"idle"'`;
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
