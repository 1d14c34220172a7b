import type { KeyNames } from "../../backends/redis/key-names.js";
import type { RedisBackend } from "../../backends/redis/redis-backend.js";
import type { Callers } from "../../backends/redis/script.js";
import type { Engine } from "../../client/engine.js";
import { UnsupportedError, ValidationError } from "../../values/errors.js";
import { MAX_CALL_BYTES, tooLarge } from "../../values/limits.js";
import { byteLength, type Command } from "../../values/ships/recorder.js";
import type { Reply } from "../../values/ships/shipped-value.js";
import { generalRefusal, refusal, standsForNil } from "./refusals.js";
import type { Operation, Request } from "./request.js";

/** Sends operations through a connection's own queue, so they keep their place among its calls and run at most once. */
export class Sender {
  readonly #engine: Engine;

  constructor(engine: Engine) {
    this.#engine = engine;
  }

  get names(): KeyNames {
    return this.#backend.keys;
  }

  slotOf(key: string): number {
    return this.#backend.slotOf(key);
  }

  async run<T>(operation: Operation<T>): Promise<T> {
    const replies = await Promise.all(operation.requests.map((request) => this.#send([request])));
    return finish(operation, replies.flat());
  }

  /** Runs the operations in one MULTI. It rejects if none of them ran, or if that is unknown. */
  async transact(operations: readonly Operation[]): Promise<PromiseSettledResult<unknown>[]> {
    const requests = operations.flatMap((operation) => operation.requests);
    const replies = requests.length === 0 ? [] : await this.#send(requests);
    let end = 0;
    return Promise.allSettled(
      operations.map(async (operation) => {
        const start = end;
        end += operation.requests.length;
        return finish(operation, replies.slice(start, end));
      }),
    );
  }

  get #backend(): RedisBackend {
    const { backend } = this.#engine;
    // Not by its class, since the connection may be from another copy of this package.
    if ("send" in backend) return backend as RedisBackend;
    const where = backend.hasContract ? "a gateway" : "memory://";
    throw new UnsupportedError(`${where} cannot run JsonClient, which needs RedisJSON; use KeyValueStore`);
  }

  /** One atomic step. Resolves to a reply for each request. */
  async #send(requests: readonly Request[]): Promise<readonly Reply[]> {
    const keys = requests.flatMap((request) => request.keys);
    const where = requests[0]?.where;
    this.#requireOneSlot(keys);
    const bytes = byteLength(requests.map((request) => request.words));
    if (bytes > MAX_CALL_BYTES) throw tooLarge(where, "the call", bytes, MAX_CALL_BYTES);

    // A store's document is in the lane of its name, so that an `update` in progress holds these commands back too.
    const lanes = keys.map((key) => this.names.nameOf(key) ?? key);
    const writes = requests.some((request) => request.writes);
    const commands = ({ jsonScripts }: Callers): Command[] =>
      requests.map(({ words, script }) =>
        script && jsonScripts?.includes(String(script.words[0])) ? script.words : words,
      );
    const reply = await this.#engine.inOrder(lanes, () =>
      this.#backend.send({ key: keys[0] ?? "", writes, commands, where: () => where }),
    );
    if (requests.length === 1) return [reply];
    if (reply instanceof Error) throw generalRefusal(reply, undefined);
    return reply as readonly Reply[];
  }

  #requireOneSlot(keys: readonly string[]): void {
    const [first = ""] = keys;
    const slot = this.slotOf(first);
    const stray = keys.find((key) => this.slotOf(key) !== slot);
    if (stray === undefined) return;
    const wayOut =
      "give them one hash tag, as in {r1}arm and {r1}base, or send them apart, as a pipeline with { atomic: false } does";
    throw new ValidationError(`${first} and ${stray} are in different cluster slots, so nothing was sent; ${wayOut}`);
  }
}

function finish<T>(operation: Operation<T>, replies: readonly Reply[]): T {
  const answers = operation.requests.map((request, index) => {
    const reply = replies[index] as Reply;
    if (!(reply instanceof Error)) return request.script ? request.script.unwrap(reply) : reply;
    if (standsForNil(reply, request)) return null;
    throw refusal(reply, request);
  });
  return operation.interpret(answers);
}
