import { pascalCase } from "../../generator/type-names.js";

const KEYWORDS = `arguments await break case catch class const continue debugger default delete do else enum eval export
  extends false finally for function if implements import in instanceof interface let new null package private protected
  public return static super switch this throw true try typeof undefined var void while with yield`;
/** What the file imports, what CommonJS defines, and what a generated class has already. */
const IN_USE = "bytes channel defineShip key ndarray shipped z exports module require get getMany set setMany then";

/** Hands out names for a schema file's constants, each once. */
export class ExportNames {
  readonly #taken = new Set([...`${KEYWORDS} ${IN_USE}`.split(/\s+/), ...Object.getOwnPropertyNames(Object.prototype)]);

  /** `raw_image` gives `rawImage`. `noun` mends a name that will not do, as in `classKey`. */
  claim(wanted: string, noun: string): string {
    const words = pascalCase(
      wanted.replace(/\P{ID_Continue}/gu, " ").replace(/\b[A-Z\d_]+\b/g, (w) => w.toLowerCase()),
    );
    const base = /^\p{ID_Start}/u.test(words) ? words.replace(/^./u, (first) => first.toLowerCase()) : noun + words;
    for (let attempt = 0; ; attempt++) {
      const suffix = base === noun ? attempt : pascalCase(noun) + (attempt > 1 ? attempt : "");
      const name = attempt === 0 ? base : base + suffix;
      if (this.#taken.has(name)) continue;
      this.#taken.add(name);
      return name;
    }
  }
}
