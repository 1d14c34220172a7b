import { groupBy } from "../group-by.js";
import { sameTree, type Tree } from "../tree/tree.js";
import type { Origins } from "./origins.js";
import { fingerprint, memberPrints } from "./plain-values.js";

/** An element that identity does not account for. `gap` counts the elements before it that identity does. */
interface Loose {
  readonly index: number;
  readonly gap: number;
  readonly value: unknown;
}

interface Stored extends Loose {
  readonly tree: Tree;
}

export interface StoredList {
  readonly trees: readonly Tree[];
  readonly isOrdered: boolean;
  read(tree: Tree): unknown;
  /** Whether a reader is shown less than the element holds. */
  hides(tree: Tree): boolean;
}

/**
 * For each element of an updated list whose origin is not known, the stored element that it stands for, if any.
 * Undefined if hidden data is at stake and that cannot be told.
 */
export function matchElements(
  list: StoredList,
  values: readonly unknown[],
  origins: Origins,
): (Tree | undefined)[] | undefined {
  const sources = values.map((value) => origins.of(value)?.tree);
  const [stayed, stored] = [new Set(sources), new Set(list.trees)];
  let gap = 0;
  const olds = list.trees.flatMap((tree, index): Stored[] => {
    if (stayed.has(tree)) gap++;
    return origins.heirsOf(tree).length > 0 ? [] : [{ index, gap, tree, value: list.read(tree) }];
  });
  gap = 0;
  const news = sources.flatMap((source, index): Loose[] => {
    if (source === undefined) return [{ index, gap, value: values[index] }];
    if (stored.has(source)) gap++;
    return [];
  });

  const matches: (Tree | undefined)[] = [];
  if (olds.length === 0 || news.length === 0) return matches;
  const unmatched = new Set(olds);
  const match = (item: Loose, old: Stored | undefined): void => {
    if (old && unmatched.delete(old)) matches[item.index] = old.tree;
  };

  // An element that is unchanged, and among the same neighbours, is the one that was there.
  const place = ({ gap, value }: Loose): string[] => [`${gap} ${fingerprint(value)}`];
  const oldsByPlace = groupBy(olds, place);
  for (const [print, group] of groupBy(news, place)) {
    const alike = oldsByPlace.get(print) ?? [];
    const differ = (): boolean => alike.some(({ tree }) => !sameTree(tree, alike[0]?.tree, () => false));
    if (group.length < alike.length && alike.some(({ tree }) => list.hides(tree)) && differ()) return undefined;
    for (const [i, item] of group.entries()) {
      const old = alike[i];
      const isCaught = old && list.isOrdered && !origins.formOf(old.tree) && list.hides(old.tree);
      if (isCaught && hasMoved(old, item, olds, news)) return undefined;
      match(item, old);
    }
  }

  const made = news.filter(({ index, value }) => matches[index] === undefined && typeof value === "object" && value);
  const lost = [...unmatched].filter(({ tree }) => origins.isLost(tree));
  if (mayBeRebuilt(lost, made, origins)) return undefined;

  // The others hide nothing, so a wrong match costs at most the spelling of a number that is equal anyway.
  const plain = [...unmatched].filter(({ tree }) => !list.hides(tree));
  const [byMember, byIndex] = [groupBy(plain, (old) => memberPrints(old.value)), groupBy(plain, (old) => [old.index])];
  for (const item of made) {
    const holders = memberPrints(item.value).map((print) => byMember.get(print));
    match(item, holders.find((group) => group?.length === 1)?.[0] ?? byIndex.get(item.index)?.[0]);
  }
  return matches;
}

/** Whether a new element stands where a lost one did. `Origins` sees to those that were rebuilt elsewhere, if it can. */
function mayBeRebuilt(lost: readonly Stored[], made: readonly Loose[], origins: Origins): boolean {
  const gaps = new Set(made.map(({ gap }) => gap));
  return made.length > 0 && lost.some(({ gap, tree }) => gaps.has(gap) || !origins.isWatched(tree));
}

/**
 * Whether some value has gone from one side of an element to the other. If `catch` stands in for that element, it may
 * have been moved, or dropped while the fallback's value was added.
 */
function hasMoved(old: Stored, item: Loose, olds: readonly Loose[], news: readonly Loose[]): boolean {
  const growth = new Map<string, [before: number, after: number]>();
  const count = (all: readonly Loose[], at: number, by: number): void => {
    for (const { index, value } of all) {
      const sides = growth.get(fingerprint(value)) ?? [0, 0];
      if (index !== at) sides[index < at ? 0 : 1] += by;
      growth.set(fingerprint(value), sides);
    }
  };
  count(olds, old.index, -1);
  count(news, item.index, 1);
  growth.delete(fingerprint(old.value));
  return [...growth.values()].some(([before, after]) => before * after < 0);
}
