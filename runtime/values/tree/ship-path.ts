import type { Path, Step } from "../path.js";

// A ship's path is its entry in the metadata and the end of its key. An exact path is Python's `.a.img` wherever that can
// mean only one thing, and quoted elsewhere. `lua/paths.lua` spells paths by the same rule. Python quotes nothing, so
// what a listed path means is for the document to say: see `join-ships.ts`.

/** Where Python's `set` and `write` list an array at the root. */
export const BARE_ROOT_SHIP = ".";

const AMBIGUOUS = /^$|\.|\[\d+\]|\["/;
// Its loops are lazy, since greedy ones overflow the stack on a long name.
const STEP = /\[(\d+)\]|\["(.*?(?<!\\)(?:\\\\)*)"\]|\.(.*?)(?=\.|\[\d+\]|\["|$)/gs;

export function formatShipPath(path: Path): string {
  let text = "";
  for (const step of path) {
    if (typeof step === "number") text += `[${step}]`;
    else text += AMBIGUOUS.test(step) ? `["${step.replace(/["\\]/g, "\\$&")}"]` : `.${step}`;
  }
  return text;
}

/** A path as Python spells it, which may also be its spelling of others. */
export function pythonShipPath(path: Path): string {
  return path.map((step) => (typeof step === "number" ? `[${step}]` : `.${step}`)).join("");
}

/** Reads an exact path. */
export function parseShipPath(text: string): Path {
  if (text === "") return [];
  if (!text.includes("[")) return text.includes(".", 1) ? text.slice(1).split(".") : [text.slice(1)];
  return Array.from(text.matchAll(STEP), ([, index, quoted, member]): Step => {
    return index === undefined ? (quoted?.replace(/\\(.)/gs, "$1") ?? member ?? "") : Number(index);
  });
}

/**
 * RedisJSON's paths mangle backslashes, double quotes and leading space, and Lua's formatting ends at a NUL. Members
 * with such names are reached through their parent.
 */
export function isAddressable(step: Step): boolean {
  return typeof step === "number" || !/["\\\0]|^\s/.test(step);
}
