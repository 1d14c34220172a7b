import { type ChildProcess, fork } from "node:child_process";
import { once } from "node:events";
import { extname } from "node:path";
import { messageOf } from "../runtime/values/errors.js";
import type { Plan } from "./generate.js";
import type { Project } from "./project.js";
import type { Rehearsal } from "./rehearse.js";

/** To `watch-run.ts`: get ready, or with no rehearsal, generate. */
export interface Order {
  readonly rehearsal?: Rehearsal;
  readonly config?: string | undefined;
}

/** What `watch-run.ts` tells as it goes, so that a run that fails has still said which files could mend it. */
export interface RunReport {
  project?: Project;
  input?: string;
  plan?: Plan;
  rehearsal?: Rehearsal;
  error?: string;
}

/** A round that has run this long is worth ending for a newer save. Its schema may never finish. */
const STALL_MS = 1000;

/** A process that generates once. Node cannot unload modules, so only its end frees what a schema has loaded. */
export class Round {
  readonly #child: ChildProcess;
  readonly #report: RunReport = {};
  readonly #inputs: string[] = [];
  readonly #ended: Promise<unknown>;

  constructor(rehearsal: Rehearsal | undefined) {
    this.#child = fork(new URL(`watch-run${extname(import.meta.url)}`, import.meta.url));
    this.#child.on("message", (part: RunReport) => {
      if (part.input === undefined) Object.assign(this.#report, part);
      else this.#inputs.push(part.input);
    });
    this.#ended = once(this.#child, "close").catch((error: unknown) => {
      this.#report.error = messageOf(error);
    });
    if (rehearsal) this.#order({ rehearsal });
  }

  get isAlive(): boolean {
    return this.#child.connected;
  }

  get wasCancelled(): boolean {
    return this.#child.killed;
  }

  /** `isOvertaken` is given the files that the round has read so far. */
  async run(
    config: string | undefined,
    isOvertaken: (inputs: readonly string[]) => boolean,
  ): Promise<RunReport & { inputs: readonly string[] }> {
    this.#order({ config });
    const timer = setInterval(() => isOvertaken(this.#inputs) && this.cancel(), STALL_MS);
    await this.#ended;
    clearInterval(timer);
    return { ...this.#report, inputs: this.#inputs };
  }

  cancel(): void {
    // A schema may handle any other signal.
    this.#child.kill("SIGKILL");
  }

  #order(order: Order): void {
    // If the process has gone, its end says so.
    if (this.isAlive) this.#child.send(order, () => {});
  }
}
