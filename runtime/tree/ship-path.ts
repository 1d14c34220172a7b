import type { Path, Step } from "../path.js";

// A ship's path is its entry in the metadata and the end of its key. It is Python's `.a.img` wherever that can mean
// only one thing, so that Python finds it, and quoted elsewhere. `lua/paths.lua` spells paths by the same rule.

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
