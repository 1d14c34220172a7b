import { type ModuleExport, type Sources, type SourceType, Unsure } from "./sources.js";

/** Asks the checker only about the exports that cannot be read as they are written. */
export class MixedSources implements Sources {
  readonly #written: Sources;
  readonly #inferred: Sources;

  constructor(written: Sources, inferred: Sources) {
    this.#written = written;
    this.#inferred = inferred;
  }

  exportsOf(file: string): ModuleExport[] {
    return this.#inferred.exportsOf(file);
  }

  exported(file: string, name: string, parameter?: string): SourceType {
    try {
      return this.#written.exported(file, name, parameter);
    } catch (error) {
      if (error instanceof Unsure) return this.#inferred.exported(file, name, parameter);
      throw error;
    }
  }
}
