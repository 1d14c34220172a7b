import { createRequire } from "node:module";
import { resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { beforeEnd } from "./exit.js";
import { statsOf } from "./files.js";
import { findConfig } from "./find-config.js";
import type { GenerateResult } from "./generate.js";
import { write } from "./output.js";
import { type Project, schemaFiles } from "./project.js";
import type { Rehearsal } from "./rehearse.js";
import { Round, type RunReport } from "./watch-round.js";

const POLL_MS = 25;
/** Searching folders for new schema files costs more than a look at known ones, so it waits for this many polls. */
const POLLS_TO_A_SEARCH = 8;
/** An editor may empty a file before it fills it, and a file's time may lag the clock. Neither takes longer than this. */
const SETTLE_MS = 15;

/** A waiting round has loaded zod already, and is of no use once another is installed. */
const ZOD = createRequire(import.meta.url).resolve("zod/package.json");

/** Generates now and after each change, for ever. It polls, which also works in containers and on network drives. */
export async function* watch(config: string | undefined): AsyncGenerator<GenerateResult | Error> {
  let project: Project | undefined;
  let rehearsal: Rehearsal | undefined;
  let inputs: readonly string[] = [];
  let lastGoodInputs = inputs;
  const search = (): string[] => [config ? resolve(config) : (findConfig(".") ?? ""), ...matching(project)];
  let round = new Round(undefined);
  beforeEnd(() => round.cancel());

  try {
    for (;;) {
      const startedAt = Date.now();
      const before = new Map([...search(), ...inputs].map((file) => [file, stampOf(file)]));
      // A file that was saved during the round may have been read before that.
      const stampAtStart = (file: string): string =>
        before.get(file) ?? (isNewer(file, startedAt) ? "" : stampOf(file));
      const report = await round.run(config, (read) =>
        [...before.keys(), ...read].some((file) => stampOf(file) !== stampAtStart(file)),
      );
      const outcome = round.wasCancelled ? undefined : carryOut(report);
      project = report.project ?? project;
      rehearsal = report.rehearsal ?? rehearsal;
      if (report.plan) lastGoodInputs = report.inputs;
      // A round that died may not have told all.
      inputs = [...report.inputs, ...lastGoodInputs];
      if (!outcome) {
        round = new Round(undefined);
        continue;
      }
      const seen = new Map([...search(), ...inputs].map((file) => [file, stampAtStart(file)]));

      yield outcome;
      const zod = stampOf(ZOD);
      round = new Round(rehearsal);
      await untilChanged(seen, search);
      if (round.isAlive && stampOf(ZOD) === zod) continue;
      round.cancel();
      round = new Round(undefined);
    }
  } finally {
    round.cancel();
  }
}

function carryOut({ plan, error = "the schema ended the process" }: RunReport): GenerateResult | Error {
  if (!plan) return new Error(error);
  try {
    write(plan.texts, plan.result.removed);
    return plan.result;
  } catch (failure) {
    return failure as Error;
  }
}

async function untilChanged(seen: ReadonlyMap<string, string>, search: () => string[]): Promise<void> {
  for (let polls = 1; [...seen].every(([file, stamp]) => stampOf(file) === stamp); polls++) {
    if (polls % POLLS_TO_A_SEARCH === 0 && search().some((file) => !seen.has(file))) break;
    await sleep(POLL_MS);
  }
  await sleep(SETTLE_MS);
}

function matching(project: Project | undefined): string[] {
  try {
    return project ? schemaFiles(project) : [];
  } catch {
    return [];
  }
}

/** A time in the future is from another clock, and tells nothing. */
function isNewer(file: string, than: number): boolean {
  const changedAt = statsOf(file)?.ctimeMs ?? 0;
  return changedAt > than - SETTLE_MS && changedAt <= Date.now() + 1;
}

function stampOf(file: string): string {
  const stats = statsOf(file);
  return stats ? `${stats.ctimeMs} ${stats.size}` : "absent";
}
