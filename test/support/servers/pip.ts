import { runProgram } from "./run-program.js";
import { everythingRequired } from "./strictness.js";

// Where suites can be skipped, an index that is out of reach should cost seconds. In CI it is worth waiting for.
const PATIENCE = everythingRequired ? [] : ["--retries", "0", "--timeout", "8"];

export async function pip(python: string, args: readonly string[]): Promise<void> {
  try {
    await runProgram(python, ["-m", "pip", ...args, ...PATIENCE, "--disable-pip-version-check", "--no-input", "-q"]);
  } catch (cause) {
    throw new Error(`pip ${args[0]} did not work (is PyPI in reach?): ${(cause as Error).message}`, { cause });
  }
}
