import { once } from "node:events";
import { createInterface } from "node:readline";
import { type Program, startProgram } from "../backends/redis/faults/program.js";
import type { Journal } from "./journal.js";

export interface WriterSettings {
  readonly url: string;
  readonly writer: number;
  readonly seed: number;
  readonly timeoutMs: number;
  /** Breaks the client on purpose, to show that the checker notices. */
  readonly resend: boolean;
}

/** A process that runs writer-main.ts. */
export class Writer {
  /** Operations that it was asked for and has yet to report. */
  pending = 0;
  readonly #program: Program;
  readonly #journal: Journal;
  #onProgress = (): void => {};

  private constructor(settings: WriterSettings, journal: Journal) {
    this.#program = startProgram(new URL("writer-main.ts", import.meta.url), JSON.stringify(settings));
    this.#journal = journal;
  }

  static async start(settings: WriterSettings, journal: Journal): Promise<Writer> {
    const writer = new Writer(settings, journal);
    const { child, ended } = writer.#program;
    const lines = createInterface({ input: child.stdout });
    if (!Array.isArray(await Promise.race([once(lines, "line"), ended]))) throw new Error("a writer failed to start");
    lines.on("line", (line) => {
      writer.pending--;
      journal.record(JSON.parse(line));
      writer.#onProgress();
    });
    return writer;
  }

  run(operations: number): void {
    this.pending += operations;
    this.#program.child.stdin.write(`${operations}\n`);
  }

  /** Resolves as soon as fewer than `pending` operations are left. Polling would let a whole round go by. */
  reach(pending: number): Promise<void> {
    const reached = new Promise<void>((resolve) => {
      this.#onProgress = () => void (this.pending < pending && resolve());
    });
    return Promise.race([reached, this.#program.ended.then(() => {})]);
  }

  async kill(): Promise<void> {
    await this.#program.stop();
    if (this.pending > 0) this.#journal.kills++;
    this.pending = 0;
  }
}
