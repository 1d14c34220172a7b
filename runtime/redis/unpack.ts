import type { Reply } from "../ships/cargo.js";

/** Reads a reply that `pack` in lua/reads.lua wrote: for each item a type byte, a number, a colon, then its content. */
export function unpack(packed: Buffer): Reply {
  let at = 0;
  const next = (): Reply => {
    const type = String.fromCharCode(packed[at] ?? 0);
    const colon = packed.indexOf(0x3a, at);
    const number = colon < 0 ? NaN : Number(packed.toString("latin1", at + 1, colon));
    at = colon + 1;
    if (type === "#" && Number.isInteger(number)) return number;
    if (!(Number.isInteger(number) && number >= 0 && number <= packed.length - at) || !"_*$!".includes(type)) {
      throw new Error("the message is not in reem-ts's format");
    }
    if (type === "_") return null;
    if (type === "*") {
      const items: Reply[] = [];
      while (items.length < number) items.push(next());
      return items;
    }
    at += number;
    const bytes = packed.subarray(at - number, at);
    return type === "$" ? bytes : new Error(bytes.toString());
  };
  return next();
}
