import type { ContractJson } from "../contract-json/format.js";
import type { Choice, Option } from "../contract-json/options.js";
import { pathTo } from "../contract-json/wording.js";
import { type Change, change } from "./change.js";
import { type Pairing, tagsOf } from "./pairs.js";

/** In a union with no tag, data that gains a member of another option may be read as that option. */
export function compareClaims(pairs: Pairing["pairs"], before: Choice, contract: ContractJson, path: string): Change[] {
  const isToldApart = (a: Option, b: Option): boolean => {
    const tags = new Map(tagsOf(a, contract));
    return tagsOf(b, contract).some(([name, value]) => tags.has(name) && tags.get(name) !== value);
  };
  return pairs.flatMap(([was, is]) => {
    if (!("members" in was && "members" in is)) return [];
    const rivals = before.options.filter((other) => other !== was && !isToldApart(was, other));
    const isClaimed = (name: string): boolean => rivals.some((other) => "members" in other && other.members.has(name));
    return [...is.members.keys()]
      .filter((name) => !was.members.has(name) && isClaimed(name))
      .map((name) =>
        change(pathTo(path, name), "another option has it too, and no tag tells the two apart", {
          forward: "maybe",
          backward: "maybe",
        }),
      );
  });
}
