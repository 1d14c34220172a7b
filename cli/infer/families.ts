import { bySpecificity } from "../../runtime/client/entry-lookup.js";
import { groupBy } from "../../runtime/values/group-by.js";
import { NameTemplate } from "../../runtime/values/name-template.js";
import { isBranch, jsonTypeOf } from "../../runtime/values/tree/tree.js";
import type { LeftOut } from "../data/unusable-names.js";
import type { Sample } from "./survey.js";

/** The samples that one entry will own. */
export interface Group {
  readonly template: NameTemplate;
  readonly samples: readonly Sample[];
}

const SEPARATOR = /([:/])/;
const NUMBER_OR_UUID = /[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}|\d+/gi;
/** Where a parameter goes, until it has a name. No top-level name can hold it. */
const GAP = "*";

/** Sorts samples into families and fixed names. No family reaches a name that is left out, or a member of another. */
export function groupNames(
  samples: readonly Sample[],
  avoid: readonly LeftOut[],
): { groups: Group[]; leftOut: LeftOut[] } {
  let families = guessFamilies(samples);
  const leftOut = [...avoid];
  for (;;) {
    const members = new Set(families.flatMap((family) => family.samples));
    const gone = new Set(leftOut.map(({ name }) => name));
    const fixed = samples
      .filter((sample) => !members.has(sample) && !gone.has(sample.name))
      .map((sample) => ({ template: new NameTemplate(sample.name), samples: [sample] }));
    const greedy = overreaching(families, gone);
    if (greedy.size === 0) {
      return { groups: [...families, ...fixed].sort((a, b) => (a.template.text < b.template.text ? -1 : 1)), leftOut };
    }
    families = families.filter((family) => !greedy.has(family));
    for (const { name } of [...greedy].flatMap((family) => family.samples).filter(hasBraces)) {
      leftOut.push({ name, reason: "only a family can declare a name with braces, and it would match other names" });
    }
  }
}

function overreaching(families: readonly Group[], strangers: ReadonlySet<string>): Set<Group> {
  const ranked = families.toSorted(bySpecificity);
  const matching = (name: string): Group[] => ranked.filter(({ template }) => template.match(name));
  const rivalsOf = (family: Group): Group[] =>
    family.samples
      .flatMap(({ name }) => matching(name))
      .filter((other) => other !== family && other.template.specificity >= family.template.specificity);
  const found = new Set([...strangers].flatMap(matching));
  // Of two that contend for a name, one may stay.
  for (const family of families) if (!found.has(family)) for (const rival of rivalsOf(family)) found.add(rival);
  return found;
}

/** In a declared name, `{r1}` would be a parameter. */
function hasBraces({ name }: Sample): boolean {
  return new NameTemplate(name).isFamily;
}

function guessFamilies(samples: readonly Sample[]): Group[] {
  const tagged = groupBy(samples.filter(hasBraces), ({ name }) => [new NameTemplate(name).literals.join(`{${GAP}}`)]);
  const families = [...tagged].map(([outline, members]) => familyOf(outline, members));

  const free = new Set(samples.filter((sample) => !hasBraces(sample)));
  for (const [outline, candidates] of largestFirst(groupBy(free, ({ name }) => outlinesOf(name)))) {
    const members = mostAlike(candidates.filter((sample) => free.has(sample)));
    // `cam1` beside `cam2` shows less than `cam:1` beside `cam:2`.
    if (members.length < (SEPARATOR.test(outline) ? 2 : 3) || tagged.has(outline)) continue;
    families.push(familyOf(outline, members));
    for (const member of members) free.delete(member);
  }
  return families;
}

/** The ways in which a name may belong to a family: by all its numbers, or by any one segment but the first. */
function outlinesOf(name: string): string[] {
  const pieces = name.split(SEPARATOR);
  const bySegment = pieces.flatMap((piece, i) => (i > 0 && i % 2 === 0 && piece ? [pieces.with(i, GAP).join("")] : []));
  const outlines = new Set([...bySegment, name.replace(NUMBER_OR_UUID, GAP)]);
  return [...outlines].filter(
    (outline) => outline.includes(GAP) && !outline.startsWith(GAP) && !outline.includes("**"),
  );
}

/** Those of the commonest type and, for objects, with at least half of their members in common with the commonest. */
function mostAlike(samples: readonly Sample[]): Sample[] {
  const namesIn = ({ tree }: Sample): string[] => (isBranch(tree) ? Object.keys(tree).sort() : []);
  const typical = largestFirst(groupBy(samples, (s) => [[jsonTypeOf(s.tree), ...namesIn(s)].join()]))[0]?.[1][0];
  if (!typical) return [];
  const expected = new Set(namesIn(typical));
  return samples.filter((sample) => {
    const names = namesIn(sample);
    const shared = names.filter((name) => expected.has(name)).length;
    return jsonTypeOf(sample.tree) === jsonTypeOf(typical.tree) && shared * 2 >= Math.max(names.length, expected.size);
  });
}

function familyOf(outline: string, samples: readonly Sample[]): Group {
  let count = 0;
  return { template: new NameTemplate(outline.replaceAll(GAP, () => `{id${++count > 1 ? count : ""}}`)), samples };
}

function largestFirst<T>(groups: ReadonlyMap<string, T[]>): [string, T[]][] {
  return [...groups].sort(([, a], [, b]) => b.length - a.length);
}
