import { isInPackage } from "../inputs.js";
import type { TS } from "./compiler.js";
import { InferredSources } from "./inferred.js";
import { MixedSources } from "./mixed.js";
import { Programs } from "./program.js";
import { type Sources, Unsure } from "./sources.js";
import { canBeReadAsWritten, WrittenSources } from "./written.js";

/**
 * The ways to learn what the compiler knows, quickest first. Each gives the same answers as the last, or throws `Unsure`.
 *
 *   written   reads plain zod calls from the project's own files, and checks no types
 *   mixed     the same, but for the exports that are not plain, which it checks as lean does
 *   lean      checks types, without the declarations that are seldom needed
 *   whole     checks types, with everything
 */
export const ROUTES = ["written", "mixed", "lean", "whole"] as const;

export type SourceRoute = (typeof ROUTES)[number];

/** Reads the schema files by the first route that is sure of them. */
export class SourceReader {
  /** The schema files and those of the project that they import. */
  readonly files: readonly string[];
  readonly #programs: Programs;
  /** The program of the project's own files, for as long as it may be of use. */
  #own: TS.Program | undefined;
  #route: SourceRoute;

  constructor(files: readonly string[], first: SourceRoute = "written") {
    this.#programs = new Programs(files);
    const { program, packages } = this.#programs.own();
    this.files = program.getSourceFiles().flatMap(({ fileName }) => (isInPackage(fileName) ? [] : fileName));
    this.#route = first === "whole" || canBeReadAsWritten(program, packages) ? first : "lean";
    if (this.#route === "written") this.#own = program;
  }

  /** The route that was taken last, or else the one to be tried first. */
  get route(): SourceRoute {
    return this.#route;
  }

  /** `use` is called once for each route that is tried, so it must change nothing. */
  read<T>(use: (sources: Sources) => T): T {
    for (;;) {
      try {
        return use(this.#open());
      } catch (error) {
        const next = ROUTES[ROUTES.indexOf(this.#route) + 1];
        if (!(error instanceof Unsure && next)) throw error;
        this.#route = next;
        this.#own = undefined;
      }
    }
  }

  #open(): Sources {
    if (this.#own) return new WrittenSources(this.#own);
    const program = this.#route === "whole" ? this.#programs.whole() : this.#programs.lean();
    if (this.#route !== "mixed") return new InferredSources(program);
    return new MixedSources(new WrittenSources(program), new InferredSources(program, true));
  }
}
