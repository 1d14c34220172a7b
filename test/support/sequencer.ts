import { BaseSequencer, type TestSpecification } from "vitest/node";

/** The long files, with those that mostly wait between those that compute. The rest fill the gaps at the end. */
const LONGEST = [
  "values/limits/limits",
  "faults/cluster",
  "generator/generate",
  "soak/soak",
  "studio/browsing",
  "cli/conventions",
  "faults/calls",
  "client/side-by-side",
  "faults/processes",
  "client/random",
  "faults/sentinel",
  "studio/arrays",
  "faults/writing",
  "cli/python",
  "faults/targets",
  "conformance/concurrency",
  "cli/breaking",
  "faults/mirrors",
  "studio/editing",
  "cli/infer",
  "conformance/model",
  "generator/python",
  "python/bracket-names",
  "breaking/soundness",
];

function rankOf({ moduleId }: TestSpecification): number {
  const rank = LONGEST.findIndex((name) => moduleId.endsWith(`/${name}.test.ts`));
  return rank < 0 ? LONGEST.length : rank;
}

/** Keeps each project's files together, since vitest ends a shared process when the next file is of another project. */
export class LongestFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    return (await super.sort(files)).sort(
      (a, b) => a.project.name.localeCompare(b.project.name) || rankOf(a) - rankOf(b),
    );
  }
}
