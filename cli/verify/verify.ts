import type { Place } from "../../runtime/client/place.js";
import { snapshotsOf } from "../../runtime/client/reads.js";
import { type ReemError, reasonOf, SerializationError } from "../../runtime/values/errors.js";
import { UNKNOWN } from "../../runtime/values/model/model.js";
import type { Found } from "../../runtime/values/tree/tree.js";
import { faultsIn } from "../data/faults.js";
import { type NamePattern, type Progress, scanNames, visitNames } from "../data/names.js";
import { membersOutside } from "../data/outside.js";
import type { Session } from "../data/session.js";
import { type LeftOut, unusableNames } from "../data/unusable-names.js";

export interface Finding {
  readonly path: string;
  readonly code: string;
  readonly message: string;
  /** The family that claims the name, if one does. It may never have been meant to. */
  readonly family?: string;
}

export interface Verdict {
  /** How many keys and channels were read. */
  readonly checked: number;
  /** What a typed read would fail on. */
  readonly problems: readonly Finding[];
  /** Ships that cannot be read, in members that the contract does not name. No typed read meets them. */
  readonly unreadable: readonly Finding[];
  /** The paths of stored members that the contract does not name, and that a typed read drops. */
  readonly outside: readonly string[];
  /** Names that no entry owns. */
  readonly unowned: readonly string[];
  /** Entries with nothing stored, by their Redis names. */
  readonly absent: readonly string[];
  /** Documents whose names no entry could have. It is there only if there are any. */
  readonly leftOut?: readonly LeftOut[];
}

type NameReport = Pick<Verdict, "problems" | "unreadable" | "outside">;

const NOTHING: NameReport = { problems: [], unreadable: [], outside: [] };

/** Checks each stored name that the contract owns. Each is one snapshot; the whole is not. */
export async function verify(session: Session, pattern: NamePattern, progress?: Progress): Promise<Verdict> {
  const names = await scanNames(session.engine, pattern, progress);
  const owned = names.filter((name) => session.ownerOf(name));
  const results = await visitNames(owned, (name) => check(session.placeAt({ name, path: [] })), progress);
  const reports = [...results].map(([name, result]): NameReport => {
    const report = result instanceof SerializationError ? { ...NOTHING, problems: findingsOf([result]) } : result;
    const template = session.ownerOf(name)?.template;
    if (!template?.parameters.length) return report;
    return { ...report, problems: report.problems.map((problem) => ({ ...problem, family: template.text })) };
  });
  const used = new Set(owned.map((name) => session.ownerOf(name)));
  const leftOut = await unusableNames(session.engine, pattern);
  return {
    checked: owned.length,
    problems: reports.flatMap((report) => report.problems),
    unreadable: reports.flatMap((report) => report.unreadable),
    outside: reports.flatMap((report) => report.outside),
    unowned: names.filter((name) => !session.ownerOf(name)),
    absent: (session.lookup?.entries ?? [])
      .filter((named) => !used.has(named) && pattern.matches(named.template.text))
      .map((named) => named.template.text),
    ...(leftOut.length > 0 && { leftOut }),
  };
}

async function check(place: Place): Promise<NameReport> {
  const { tree } = (await snapshotsOf([place]))[0] as Found;
  // It was deleted after the scan.
  if (tree === undefined) return NOTHING;
  const problems = findingsOf(faultsIn(place.model, tree, place));
  const paths = new Set(problems.map(({ path }) => path));
  return {
    problems,
    unreadable: findingsOf(faultsIn(UNKNOWN, tree, place)).filter(({ path }) => !paths.has(path)),
    outside: membersOutside(place.model, tree, place),
  };
}

/** One for each path. */
function findingsOf(errors: readonly ReemError[]): Finding[] {
  const findings = new Map<string, Finding>();
  for (const error of errors) {
    const { path = "", code } = error;
    if (!findings.has(path)) findings.set(path, { path, code, message: reasonOf(error) });
  }
  return [...findings.values()];
}
