import { randomUUID } from "node:crypto";
import { type Tree, Verbatim } from "./tree.js";

const LONG_INTEGER = /(?:^|[^\d.])\d{16,}(?![\d.eE])/;
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?/g;

/**
 * `JSON.parse`, except that integers past 2^53 become bigints. With `verbatim`, numbers that we would spell differently
 * keep their spelling.
 */
export function fromJson(text: string, verbatim = false): Tree {
  const parsed: Tree = JSON.parse(text);
  if (!verbatim && !LONG_INTEGER.test(text)) return parsed;

  // Node 20 gives a reviver no source text, so those numbers pass through the parser as marked strings.
  const mark = randomUUID();
  const isLong = (token: string): boolean => /^-?\d{16,}$/.test(token) && !Number.isSafeInteger(Number(token));
  const isSpecial = (token: string): boolean => isLong(token) || (verbatim && String(Number(token)) !== token);
  const marked = text.replace(STRING_OR_NUMBER, (token) =>
    token[0] !== '"' && isSpecial(token) ? `"${mark}${token}"` : token,
  );
  if (marked.length === text.length) return parsed;
  return JSON.parse(marked, (_, value: unknown) => {
    if (typeof value !== "string" || !value.startsWith(mark)) return value;
    const token = value.slice(mark.length);
    return isLong(token) ? BigInt(token) : new Verbatim(token);
  });
}
