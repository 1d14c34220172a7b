import { ReemError } from "../runtime/values/errors.js";

/** A config or a schema that nothing can be generated from. It lists every problem that was found. */
export class ContractError extends ReemError {
  override readonly name = "ContractError";
  readonly code = "CONTRACT";
  readonly problems: readonly string[];

  constructor(problems: readonly string[], cause?: unknown) {
    const list = `${problems.length} problems:\n${problems.map((problem) => `  - ${problem}`).join("\n")}`;
    super(problems.length === 1 ? (problems[0] as string) : list, { cause });
    this.problems = problems;
  }
}
