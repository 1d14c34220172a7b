import type { Change, Party } from "./change.js";
import type { Report } from "./entries.js";

const PARTY_NAMES: Readonly<Record<Party, string>> = {
  data: "stored data",
  writers: "old writers",
  readers: "old readers",
  source: "only source code",
};

/** The changes that break someone who is not in `allowed`. */
export function failures({ changes }: Report, allowed: readonly Party[]): Change[] {
  return changes.filter(({ breaks }) => breaks.some((party) => !allowed.includes(party)));
}

/** For people: the worst first, then what could not be seen, then a count. */
export function reportText(report: Report, allowed: readonly Party[]): string {
  const groups = {
    breaking: [] as Change[],
    allowed: [] as Change[],
    "not judged": [] as Change[],
    safe: [] as Change[],
  };
  const failing = new Set(failures(report, allowed));
  for (const change of report.changes) {
    const ifBreaks = failing.has(change) ? "breaking" : "allowed";
    groups[change.breaks.length > 0 ? ifBreaks : change.mayBreak.length > 0 ? "not judged" : "safe"].push(change);
  }

  const filled = Object.entries(groups).filter(([, changes]) => changes.length > 0);
  const sections = filled.map(([title, changes]) => [`${title}:`, ...changes.flatMap(linesFor)].join("\n"));
  if (report.unchecked.length > 0) {
    const lines = report.unchecked.map(({ path, reason }) => `  ${path}: ${reason}`);
    sections.push(["cannot judge whether this custom code changed:", ...lines].join("\n"));
  }
  const counts = filled.map(([title, changes]) => `${changes.length} ${title}`);
  return [...sections, counts.join(", ") || "no changes"].join("\n\n");
}

function linesFor({ path, message, breaks, mayBreak }: Change): string[] {
  const verdict = (verb: string, parties: readonly Party[]): string[] =>
    parties.length > 0 ? [`    ${verb} ${parties.map((party) => PARTY_NAMES[party]).join(", ")}`] : [];
  return [`  ${path}: ${message}`, ...verdict("breaks", breaks), ...verdict("cannot judge, but may break", mayBreak)];
}
