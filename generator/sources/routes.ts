import { isInPackage } from "../inputs.js";
import { InferredSources } from "./inferred.js";
import { Programs } from "./program.js";
import { type Sources, Unsure } from "./sources.js";
import { WrittenSources } from "./written.js";

/**
 * The ways to learn what the compiler knows, quickest first. Each gives the same answers as the last, or throws `Unsure`.
 *
 *   written   reads plain zod calls from the project's own files, and checks no types
 *   lean      checks types, without the declarations that are seldom needed
 *   whole     checks types, with everything
 */
export const ROUTES = ["written", "lean", "whole"] as const;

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
    if (this.#route === "written") return new WrittenSources(this.#own.program, this.#own.packages);
    return new InferredSources(this.#programs[this.#route]());
  }
}
