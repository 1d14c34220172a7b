import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { buffer } from "node:stream/consumers";
import { messageOf, SerializationError } from "../../runtime/values/errors.js";
import type { NDArray } from "../../runtime/values/ndarray/ndarray.js";
import type { Tree } from "../../runtime/values/tree/tree.js";
import { fromNpy, isNpy } from "../formats/npy.js";
import { UsageError } from "../usage-error.js";
import { lineAt, parseJson } from "./parse-json.js";

/** What `set` is given. */
export type Input = { readonly json: Tree } | { readonly array: NDArray };

export function inputFromArgument(text: string): Input {
  try {
    return { json: parseJson(text) };
  } catch (cause) {
    if (existsSync(text)) {
      throw new UsageError(`cannot read the value: it is not JSON; to read the file, use --file ${text}`, { cause });
    }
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
    const text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
    // A tool that adds a byte-order mark may not look for one first, and DOS tools end a file with Ctrl-Z.
    // biome-ignore lint/suspicious/noControlCharactersInRegex: that is the Ctrl-Z
    return text.replace(/^\ufeff+|\x1a$/g, "");
  } catch {
    // A legacy code page does not say which it is, and a guess would store the wrong letters.
    const lossy = new TextDecoder(encoding).decode(bytes);
    throw new Error(`line ${lineAt(lossy, lossy.indexOf("\ufffd"))} is not valid ${encoding}; save the file as UTF-8`);
  }
}
