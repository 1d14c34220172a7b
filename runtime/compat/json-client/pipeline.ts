import { type ErrorDetails, type ReemError, reasonOf } from "../../values/errors.js";
import { MAX_CALL_BYTES, tooLarge } from "../../values/limits.js";
import { byteLength } from "../../values/ships/recorder.js";
import type { Operations } from "./operations.js";
import type { Operation } from "./request.js";
import type { Sender } from "./sender.js";

export interface JsonPipelineOptions {
  /** With false, the commands are sent together but not in a MULTI, and in a cluster may span slots. */
  readonly atomic?: boolean | undefined;
}

/** The commands of a pipeline, until they are sent. */
export class Queue {
  readonly #sender: Sender;
  readonly #operations: Operations;
  readonly #atomic: boolean;
  #queue: Operation[] = [];
  /** The size of the queue, if it is to be one call. */
  #bytes = 0;
  /** The first command that could not be queued. It is kept for `exec`, so that every failure is a rejection. */
  #failure: { readonly error: unknown } | undefined;

  constructor(sender: Sender, operations: Operations, atomic = true) {
    this.#sender = sender;
    this.#operations = operations;
    this.#atomic = atomic;
  }

  async results(): Promise<unknown[]> {
    const outcomes = await this.settle();
    return outcomes.map((outcome, index) => {
      if (outcome.status === "fulfilled") return outcome.value;
      if (!outcomes.some(({ status }) => status === "fulfilled")) throw outcome.reason;
      throw noted(outcome.reason, `command ${index + 1} of ${outcomes.length}; those that succeeded are not undone`);
    });
  }

  add(build: (operations: Operations) => Operation): void {
    if (this.#failure) return;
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
  }

  async settle(): Promise<PromiseSettledResult<unknown>[]> {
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
