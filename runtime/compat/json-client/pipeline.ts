import { type ErrorDetails, type ReemError, reasonOf } from "../../values/errors.js";
import { MAX_CALL_BYTES, tooLarge } from "../../values/limits.js";
import { byteLength } from "../../values/ships/recorder.js";
import { JsonCommands } from "./commands.js";
import type { Operations } from "./operations.js";
import type { Operation } from "./request.js";
import type { Sender } from "./sender.js";

export interface JsonPipelineOptions {
  /** With false, the commands are sent together but not in a MULTI, and in a cluster may span slots. */
  readonly atomic?: boolean | undefined;
}

/** Commands that were queued by statements, and not in a chain, leave no trace in the type. */
type Results<Queued extends readonly unknown[]> = Queued extends readonly [] ? unknown[] : Queued;

type Settled<List> = { -readonly [I in keyof List]: PromiseSettledResult<List[I]> };

/** Commands that are sent together. Each method encodes its values at once, queues its command and returns `this`. */
export class JsonPipeline<Queued extends readonly unknown[] = []> extends JsonCommands<Queued> {
  readonly #sender: Sender;
  readonly #operations: Operations;
  readonly #atomic: boolean;
  #queue: Operation[] = [];
  /** The size of the queue, if it is to be one call. */
  #bytes = 0;
  /** The first command that could not be queued. It is kept for `exec`, so that every failure is a rejection. */
  #failure: { readonly error: unknown } | undefined;

  /** @internal */
  constructor(sender: Sender, operations: Operations, { atomic = true }: JsonPipelineOptions) {
    super();
    this.#sender = sender;
    this.#operations = operations;
    this.#atomic = atomic;
  }

  /**
   * Sends the commands, empties the pipeline, and resolves to their results. If one fails on the server, this rejects
   * with its error, and the others have still run: Redis does not roll back.
   */
  async exec(): Promise<Results<Queued>> {
    const outcomes = await this.#settle();
    return outcomes.map((outcome, index) => {
      if (outcome.status === "fulfilled") return outcome.value;
      if (!outcomes.some(({ status }) => status === "fulfilled")) throw outcome.reason;
      throw noted(outcome.reason, `command ${index + 1} of ${outcomes.length}; those that succeeded are not undone`);
    }) as Results<Queued>;
  }

  /** As `exec`, with each command's result or error as `Promise.allSettled` gives them. */
  execSettled(): Promise<Settled<Results<Queued>>> {
    return this.#settle() as Promise<never>;
  }

  /** @internal */
  protected submit(build: (operations: Operations) => Operation): this {
    if (this.#failure) return this;
    try {
      const operation = build(this.#operations);
      this.#queue.push(operation);
      if (this.#atomic) this.#bytes += byteLength(operation.requests.map((request) => request.words));
      if (this.#bytes > MAX_CALL_BYTES) {
        throw tooLarge(this.#queue[0]?.requests[0]?.where, "the call", this.#bytes, MAX_CALL_BYTES, true);
      }
    } catch (error) {
      this.#failure = { error };
    }
    return this;
  }

  async #settle(): Promise<PromiseSettledResult<unknown>[]> {
    const [queue, failure] = [this.#queue, this.#failure];
    this.#queue = [];
    this.#bytes = 0;
    this.#failure = undefined;
    if (failure) throw failure.error;
    if (this.#atomic) return this.#sender.transact(queue);
    return Promise.allSettled(queue.map((operation) => this.#sender.run(operation)));
  }
}

/** A new error of the same class, since the calls that waited for one lost server share their error. */
function noted(error: ReemError, note: string): ReemError {
  const Class = error.constructor as new (message: string, details: ErrorDetails) => ReemError;
  const { path, expected, received, cause } = error;
  return new Class(`${reasonOf(error)} (${note})`, { path, expected, received, cause });
}
