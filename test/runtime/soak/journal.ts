import { until } from "../../support/servers/until.js";
import type { Observer } from "./observer.js";
import { type Entry, HISTORY, type Kind, WINDOW } from "./workload.js";

/** All that the writers have reported. */
export class Journal {
  readonly entries: Entry[] = [];
  /** A killed writer leaves the calls that it had pending unreported. */
  kills = 0;
  #commands = 0;

  readonly record = (entry: Entry): void => {
    this.entries.push(entry);
    if (entry.kind === "command" && entry.outcome === "ok") this.#commands++;
  };

  acknowledged(kind: Kind): string[] {
    return this.#tags(kind, (outcome) => outcome === "ok");
  }

  /** Those whose error says that they did not happen. */
  refused(kind: Kind): string[] {
    return this.#tags(kind, (outcome) => outcome !== "ok" && outcome !== "OutcomeUnknownError");
  }

  /** The fewest and the most calls of a kind that can have taken effect. */
  bounds(kind: Kind): [number, number] {
    const fewest = this.acknowledged(kind).length;
    const unknown = this.#tags(kind, (outcome) => outcome === "OutcomeUnknownError").length;
    return [fewest, fewest + unknown + this.kills * WINDOW];
  }

  /** Holds the load back until each observer is well within the history, so that any gap at all is a fault. */
  async letCatchUp(observers: readonly Observer[]): Promise<void> {
    const isNear = ({ commands, mirrors }: Observer): boolean =>
      this.#commands - commands.length - mirrors.command.missed < HISTORY / 4;
    await until(() => observers.every(isNear), "the observers to keep up", 60_000);
  }

  #tags(kind: Kind, matches: (outcome: string) => boolean): string[] {
    return this.entries.filter((entry) => entry.kind === kind && matches(entry.outcome)).map(({ tag }) => tag);
  }
}
