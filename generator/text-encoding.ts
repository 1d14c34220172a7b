import { isUtf8 } from "node:buffer";
import { readFileSync } from "node:fs";
import { ContractError } from "./contract-error.js";
import { relativePath } from "./files.js";

type Encoding = "utf-8" | "utf-16le" | "utf-16be" | "utf-32";

/** JSON and code start with an ASCII character, so even with no byte-order mark a zero byte gives UTF-16 away. */
export function encodingOf(bytes: Buffer): Encoding {
  const start = bytes.toString("hex", 0, 4);
  if (/^0000|^....0000/.test(start)) return "utf-32";
  return /^fffe|^..00/.test(start) ? "utf-16le" : /^feff|^00/.test(start) ? "utf-16be" : "utf-8";
}

/** The text of a UTF-8 or UTF-16 file. It throws for any other, with a message that reads on from the file's name. */
export function decodeText(bytes: Buffer): string {
  const encoding = encodingOf(bytes);
  if (encoding === "utf-32" || (encoding === "utf-8" && !isUtf8(bytes))) throw new Error(whyNotUtf8(bytes));
  try {
    const text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
    // A tool that adds a byte-order mark may not look for one first, and DOS tools end a file with Ctrl-Z.
    // biome-ignore lint/suspicious/noControlCharactersInRegex: that is the Ctrl-Z
    return text.replace(/^\ufeff+|\x1a$/g, "");
  } catch {
    const line = linesOf(new TextDecoder(encoding).decode(bytes)).findIndex((text) => text.includes("\ufffd")) + 1;
    throw new Error(`line ${line} is not valid ${encoding}; save the file as UTF-8`);
  }
}

/** Node and bundlers take all code for UTF-8, so a file that we decoded otherwise would mean something else to them. */
export function requireUtf8(files: Iterable<string>): void {
  const problems = [...new Set(files)].flatMap((file) => {
    const problem = whyNotUtf8(readFileSync(file));
    return problem ? `cannot read ${relativePath(process.cwd(), file)}: ${problem}` : [];
  });
  if (problems.length > 0) throw new ContractError(problems);
}

function whyNotUtf8(bytes: Buffer): string | undefined {
  const encoding = encodingOf(bytes);
  if (encoding === "utf-32") return "it is UTF-32, or not text; save it as UTF-8";
  if (encoding !== "utf-8") return "it is UTF-16; save it as UTF-8";
  if (isUtf8(bytes)) return undefined;
  // A legacy code page does not say which it is, and a guess would give the wrong letters.
  const line = linesOf(bytes.toString("latin1")).findIndex((text) => !isUtf8(Buffer.from(text, "latin1"))) + 1;
  return `line ${line} is not valid utf-8; save the file as UTF-8 (it may be in Windows-1252, or another code page)`;
}

function linesOf(text: string): string[] {
  return text.split(/\r\n?|\n/);
}
