import { ReemError } from "../runtime/values/errors.js";

/** A config or a schema that nothing can be generated from. It lists every problem that was found. */
export class ContractError extends ReemError {
  /** The name of the class, even in minified code. */
  override readonly name = "ContractError";
  readonly code = "CONTRACT";
  /** One message for each problem that was found. */
  readonly problems: readonly string[];

  constructor(problems: readonly string[], cause?: unknown) {
    const list = `${problems.length} problems:\n${problems.map((problem) => `  - ${problem}`).join("\n")}`;
    super(problems.length === 1 ? (problems[0] as string) : list, { cause });
    this.problems = problems;
  }
}
