import { fork } from "node:child_process";
import { once } from "node:events";
import { statSync } from "node:fs";
import { extname, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { messageOf } from "../runtime/values/errors.js";
import { findConfig } from "./find-config.js";
import type { GenerateResult } from "./generate.js";
import { type Project, schemaFiles } from "./project.js";

/** What `watch-run.ts` tells as it goes, so that a run that fails has still said which files could mend it. */
export interface RunReport {
  project?: Project;
  inputs?: string[];
  result?: GenerateResult;
  error?: string;
}

const POLL_MS = 200;

/**
 * Generates now and after each change, for ever. It polls, which also works in containers and on network drives, and it
 * runs in a new process each time, since Node cannot unload modules.
 */
export async function* watch(config: string | undefined): AsyncGenerator<GenerateResult | Error> {
  let project: Project | undefined;
  let inputs: string[] = [];
  const watched = (): string[] => [config ? resolve(config) : (findConfig(".") ?? ""), ...inputs, ...matching(project)];

  for (;;) {
    const startedAt = Date.now();
    const report = await runOnce(config);
    project = report.project ?? project;
    inputs = report.inputs ?? inputs;
    // A file that was saved during the run may have been read before that.
    const seen = watched().some((file) => changedAt(file) > startedAt && changedAt(file) <= Date.now())
      ? ""
      : stampOf(watched());
    yield report.result ?? new Error(report.error ?? "the schema ended the process");
    while (stampOf(watched()) === seen) await sleep(POLL_MS);
  }
}

async function runOnce(config: string | undefined): Promise<RunReport> {
  const report: RunReport = {};
  const script = new URL(`watch-run${extname(import.meta.url)}`, import.meta.url);
  const child = fork(script, config === undefined ? [] : [config]);
  child.on("message", (part) => Object.assign(report, part));
  await once(child, "close").catch((error: unknown) => Object.assign(report, { error: messageOf(error) }));
  return report;
}

function matching(project: Project | undefined): string[] {
  try {
    return project ? schemaFiles(project) : [];
  } catch {
    return [];
  }
}

function changedAt(file: string): number {
  return statSync(file, { throwIfNoEntry: false })?.ctimeMs ?? 0;
}

function stampOf(files: readonly string[]): string {
  return files.map((file) => `${file}@${changedAt(file)}`).join("\n");
}
