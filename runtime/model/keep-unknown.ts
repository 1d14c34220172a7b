import { groupBy } from "../group-by.js";
import { memberOf, putMember } from "../members.js";
import type { Cargo } from "../ships/cargo.js";
import { type Branch, isBranch, isList, sameTree, type Tree } from "../tree/tree.js";

const sameValue = (a: Cargo, b: Cargo): boolean => a.value(String) === b.value(String);

/**
 * Carries an `update` over to the stored data. `before` is `stored` as the schema sees it, and `after` is what the
 * user's function made of that. What the schema did not see stays: members that it does not know, and the exact
 * spelling of what did not change, such as the microseconds of a Python date.
 */
export function keepUnknown(stored: Tree | undefined, before: Tree | undefined, after: Tree): Tree {
  if (isBranch(stored) && isBranch(before) && isBranch(after)) return mergeBranch(stored, before, after);
  if (isList(stored) && isList(before) && isList(after) && stored.length === before.length) {
    const origins = findOrigins(before, after);
    return after.map((item, i) => {
      const origin = origins[i];
      return origin === undefined ? item : keepUnknown(stored[origin], before[origin], item);
    });
  }
  // Ships are always written again, since the function may have changed their data in place.
  const unchanged = (typeof after !== "object" || after === null) && Object.is(before, after);
  return unchanged && stored !== undefined ? stored : after;
}

function mergeBranch(stored: Branch, before: Branch, after: Branch): Branch {
  const merged: Record<string, Tree> = {};
  for (const name of new Set([...Object.keys(stored), ...Object.keys(after)])) {
    const [was, saw, made] = [memberOf(stored, name), memberOf(before, name), memberOf(after, name)];
    if (made !== undefined) putMember(merged, name, keepUnknown(was, saw, made));
    else if (saw === undefined) putMember(merged, name, was as Tree);
  }
  return merged;
}

/** For each element of `after`, the index of the element of `before` that it came from, as far as that can be told. */
function findOrigins(before: readonly Tree[], after: readonly Tree[]): (number | undefined)[] {
  const unused = new Set(before.keys());
  const claim = (index: number | undefined): number | undefined =>
    index !== undefined && unused.delete(index) ? index : undefined;

  // First the elements that are unchanged, wherever they moved to.
  const byPrint = groupBy([...before.keys()].reverse(), (index) => [fingerprint(before[index] as Tree)]);
  const origins = after.map((item) => {
    const candidates = byPrint.get(fingerprint(item)) ?? [];
    const at = candidates.findLastIndex((index) => sameTree(before[index], item, sameValue));
    return at < 0 ? undefined : claim(candidates.splice(at, 1)[0]);
  });

  // Then the changed ones: by the members that they kept, and failing that by position, if nothing else has moved.
  const inPlace = before.length === after.length && origins.every((origin, i) => origin === undefined || origin === i);
  const holders = indexByMember(before, unused);
  const byMembers = after.map((item, i) => origins[i] ?? claim(mostAlike(item, holders, unused)));
  return byMembers.map((origin, i) => origin ?? (inPlace ? claim(i) : undefined));
}

/** For each member, with its value, the one element that has it. Members that several have tell nothing. */
function indexByMember(before: readonly Tree[], among: ReadonlySet<number>): Map<string, number | undefined> {
  const holders = new Map<string, number | undefined>();
  for (const [index, item] of before.entries()) {
    for (const print of memberPrints(item))
      holders.set(print, holders.has(print) || !among.has(index) ? undefined : index);
  }
  return holders;
}

function mostAlike(item: Tree, holders: Map<string, number | undefined>, unused: Set<number>): number | undefined {
  const votes = new Map<number, number>();
  for (const print of memberPrints(item)) {
    const holder = holders.get(print);
    if (holder !== undefined && unused.has(holder)) votes.set(holder, (votes.get(holder) ?? 0) + 1);
  }
  const [first, second] = [...votes].sort((a, b) => b[1] - a[1]);
  return first && first[1] !== second?.[1] ? first[0] : undefined;
}

function memberPrints(tree: Tree): string[] {
  return isBranch(tree) ? Object.entries(tree).map(fingerprint) : [];
}

/** Equal for equal trees. Ships with one label all look alike. */
function fingerprint(tree: Tree): string {
  if (isList(tree)) return `[${tree.map(fingerprint).join()}]`;
  if (isBranch(tree)) return `{${memberPrints(tree).sort().join()}}`;
  return typeof tree === "object" && tree !== null ? (tree as Cargo).label : `${typeof tree}:${tree}`;
}
