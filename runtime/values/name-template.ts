import { nameProblem } from "./path.js";

const PARAMETER = /\{([A-Za-z_$][\w$]*)\}/;

/** A Redis name as it was declared: `robot`, or for a family `arm:{id}`. */
export class NameTemplate {
  readonly text: string;
  readonly parameters: readonly string[];
  /** The text around the parameters: one more than there are of those. */
  readonly literals: readonly string[];
  readonly #pattern: RegExp | undefined;

  constructor(text: string) {
    const pieces = text.split(PARAMETER);
    this.text = text;
    this.parameters = pieces.filter((_, i) => i % 2 === 1);
    this.literals = pieces.filter((_, i) => i % 2 === 0);
    const escaped = this.literals.map((literal) => literal.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&"));
    this.#pattern = this.isFamily ? new RegExp(`^${escaped.join("(.+?)")}$`, "s") : undefined;
  }

  get isFamily(): boolean {
    return this.parameters.length > 0;
  }

  /** Of the families that match a name, the one with the most fixed text has it. */
  get specificity(): number {
    return this.literals.join("").length;
  }

  get problem(): string | undefined {
    if (new Set(this.parameters).size < this.parameters.length) return "repeats a parameter";
    if (this.literals.slice(1, -1).includes("")) return "has two parameters with nothing between them";
    return nameProblem(this.literals.join("_"));
  }

  fill(values: readonly string[]): string {
    return this.literals.reduce((name, literal, i) => name + values[i - 1] + literal);
  }

  /** The parameters' values, if `name` is of this family. */
  match(name: string): string[] | undefined {
    return this.#pattern?.exec(name)?.slice(1);
  }
}
