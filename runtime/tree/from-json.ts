import { randomUUID } from "node:crypto";
import { putMember } from "../members.js";
import type { Path, Step } from "../path.js";
import { childOf, descend, isBranch, isList, ROOT_MEMBER, type Tree, Verbatim } from "./tree.js";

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

/**
 * Puts ships into a freshly parsed document and returns the whole. A ship replaces any JSON that Python left in its
 * place. One whose parent is missing, or is itself a ship, is a leftover of a failed write and is not data.
 */
export function joinShips(document: Tree, ships: readonly { path: Path; cargo: Tree }[]): Tree {
  for (const { path, cargo } of ships) {
    if (path.length === 0) return cargo;
    const step = path.at(-1) as Step;
    const parent = descend(document, path.slice(0, -1)).tree;
    if (typeof step === "string" ? isBranch(parent) : isList(parent) && step < parent.length) {
      putMember(parent as Record<string, Tree>, String(step), cargo);
    }
  }
  return document;
}

export function unwrapRoot(tree: Tree, path: Path): Tree {
  const wrapped = path.length === 0 ? childOf(tree, ROOT_MEMBER) : undefined;
  return wrapped === undefined ? tree : wrapped;
}
