import { isInPackage } from "../inputs.js";
import { InferredSources } from "./inferred.js";
import { MixedSources } from "./mixed.js";
import { Programs } from "./program.js";
import { type Sources, Unsure } from "./sources.js";
import { WrittenSources } from "./written.js";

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
  readonly #own: ReturnType<Programs["own"]>;
  #route: SourceRoute;

  constructor(files: readonly string[], first: SourceRoute = "written") {
    this.#programs = new Programs(files);
    this.#own = this.#programs.own();
    this.#route = first;
    this.files = this.#own.program.getSourceFiles().flatMap(({ fileName }) => (isInPackage(fileName) ? [] : fileName));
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
      }
    }
  }

  #open(): Sources {
    const route = this.#route;
    if (route === "lean" || route === "whole") return new InferredSources(this.#programs[route]());
    const written = new WrittenSources(this.#own.program, this.#own.packages);
    return route === "written" ? written : new MixedSources(written, new InferredSources(this.#programs.lean(), true));
  }
}
