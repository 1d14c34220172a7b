import { messageOf, ReemError } from "../runtime/values/errors.js";

/** The call itself is wrong, whatever the server holds. */
export class UsageError extends ReemError {
  override readonly name = "UsageError";
  readonly code = "USAGE";
}

/** Runs a parser on an argument of the call, so that its failure counts as the caller's. */
export function parsingArgument<T>(parse: () => T): T {
  try {
    return parse();
  } catch (cause) {
    throw new UsageError(messageOf(cause), { cause });
  }
}
