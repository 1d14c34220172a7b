import { type Tree, Verbatim } from "./tree.js";

const LONG_INTEGER = /(?:^|[^\d.])\d{16}\d*(?![\d.eE])/;
/** Strings are skipped by hand, since a pattern for them overflows the stack on a few million escapes. */
const QUOTE_OR_NUMBER = /"|-?\d[\d.eE+-]*/g;
const BACKSLASH = 0x5c;
const RUN_LENGTH = 1024;

/**
 * `JSON.parse`, except that integers past 2^53 become bigints. With `verbatim`, numbers that we would spell differently
 * keep their spelling.
 */
export function fromJson(text: string, verbatim = false): Tree {
  const parsed: Tree = JSON.parse(text);
  if (!verbatim && !LONG_INTEGER.test(text)) return parsed;

  // Node 20 gives a reviver no source text, so those numbers pass through the parser as marked strings.
  const mark = `m${crypto.getRandomValues(new BigUint64Array(1))[0]?.toString(36)}-`;
  const marked = markNumbers(text, mark, (token) => isLong(token) || (verbatim && String(Number(token)) !== token));
  if (marked === undefined) return parsed;
  return JSON.parse(marked, (_, value: unknown) => {
    if (typeof value !== "string" || !value.startsWith(mark)) return value;
    const token = value.slice(mark.length);
    return isLong(token) ? BigInt(token) : new Verbatim(token);
  });
}

function isLong(token: string): boolean {
  return token.length >= 16 && !/[.eE]/.test(token) && !Number.isSafeInteger(Number(token));
}

/** Undefined if no number is special. `json` is known to be valid. */
function markNumbers(json: string, mark: string, isSpecial: (token: string) => boolean): string | undefined {
  let marked = "";
  let run: string[] = [];
  let copied = 0;
  QUOTE_OR_NUMBER.lastIndex = 0;
  for (let found = QUOTE_OR_NUMBER.exec(json); found; found = QUOTE_OR_NUMBER.exec(json)) {
    const token = found[0];
    if (token === '"') {
      QUOTE_OR_NUMBER.lastIndex = endOfString(json, found.index);
    } else if (isSpecial(token)) {
      run.push(`${json.slice(copied, found.index)}"${mark}${token}"`);
      copied = found.index + token.length;
      if (run.length < RUN_LENGTH) continue;
      marked += run.join("");
      run = [];
    }
  }
  return copied === 0 ? undefined : marked + run.join("") + json.slice(copied);
}

/** The offset after the string that opens at `start`. */
function endOfString(json: string, start: number): number {
  for (let quote = json.indexOf('"', start + 1); ; quote = json.indexOf('"', quote + 1)) {
    let backslashes = 0;
    while (json.charCodeAt(quote - backslashes - 1) === BACKSLASH) backslashes++;
    if (backslashes % 2 === 0) return quote + 1;
  }
}
