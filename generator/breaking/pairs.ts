import type { ContractJson } from "../contract-json/format.js";
import { choiceOf, type Option } from "../contract-json/options.js";
import { typeText } from "../contract-json/wording.js";

export interface Pairing {
  /** Containers that are the old and the new form of one option. */
  readonly pairs: readonly (readonly [before: Option, after: Option])[];
  readonly removed: Option[];
  readonly added: Option[];
}

/** Containers of one family are stored as the same JSON type, so they can be compared part by part. */
export function familyOf(option: Option): "object" | "array" | undefined {
  return "members" in option ? "object" : "items" in option ? "array" : undefined;
}

/** The members of an object that have one possible value, which is what tells the options of a union apart. */
export function tagsOf(option: Option, contract: ContractJson): [name: string, value: string][] {
  if (!("members" in option)) return [];
  return [...option.members].flatMap(([name, { schema }]): [string, string][] => {
    const [only, other] = choiceOf(schema, contract).options;
    return only?.kind === "literal" && !other ? [[name, typeText(only)]] : [];
  });
}

/** Works out which old option became which new one. Options without parts that did not change drop out. */
export function pairUp(
  before: readonly Option[],
  after: readonly Option[],
  contracts: { readonly before: ContractJson; readonly after: ContractJson },
  isSame: (before: Option, after: Option) => boolean,
): Pairing {
  const leavesOf = (options: readonly Option[]): Set<string> =>
    new Set(options.filter((option) => !familyOf(option)).map(fingerprint));
  const [oldLeaves, newLeaves] = [leavesOf(before), leavesOf(after)];
  const removed = new Set(before.filter((option) => familyOf(option) || !newLeaves.has(fingerprint(option))));
  const added = new Set(after.filter((option) => familyOf(option) || !oldLeaves.has(fingerprint(option))));
  const pairs: [Option, Option][] = [];

  const oldTags = new Map(before.map((option) => [option, String(tagsOf(option, contracts.before).sort())]));
  const newTags = new Map(after.map((option) => [option, String(tagsOf(option, contracts.after).sort())]));
  const sameTags = (a: Option, b: Option): boolean => oldTags.get(a) === newTags.get(b);
  const count = (options: Iterable<Option>, like: Option, tags?: ReadonlyMap<Option, string>): number =>
    [...options].filter((o) => familyOf(o) === familyOf(like) && tags?.get(o) === tags?.get(like)).length;
  const onlyWithTags = (a: Option, b: Option): boolean =>
    sameTags(a, b) && count(removed, a, oldTags) === 1 && count(added, b, newTags) === 1;

  const tests: ((a: Option, b: Option) => boolean)[] = [
    (a, b) => count(before, a) === 1 && count(after, b) === 1,
    onlyWithTags,
    (a, b) => sameTags(a, b) && isSame(a, b),
    onlyWithTags,
    // An option that gained or lost a fixed member still has its other tags.
    (a, b) => {
      const [was, is] = [new Map(tagsOf(a, contracts.before)), tagsOf(b, contracts.after)];
      const shared = is.filter(([name]) => was.has(name));
      return shared.length > 0 && shared.every(([name, value]) => was.get(name) === value);
    },
  ];
  for (const test of tests) {
    for (const a of removed) {
      const b = familyOf(a) && [...added].find((other) => familyOf(other) === familyOf(a) && test(a, other));
      if (!b) continue;
      pairs.push([a, b]);
      removed.delete(a);
      added.delete(b);
    }
  }
  return { pairs, removed: [...removed], added: [...added] };
}

function fingerprint(leaf: Option): string {
  return JSON.stringify({ ...leaf, name: undefined }, (_, value) => (typeof value === "bigint" ? `${value}n` : value));
}

/** The pairs that share neither side with another. */
export function unambiguous<T>(pairs: readonly (readonly [T, T])[]): (readonly [T, T])[] {
  return pairs.filter(([from, to]) => pairs.filter(([a, b]) => a === from || b === to).length === 1);
}
