import { type Connection, engineOf } from "../../client/connection.js";
import { JsonCommands, JsonPipeline } from "./commands.js";
import { type JsonClientOptions, Operations } from "./operations.js";
import type { JsonPipelineOptions } from "./pipeline.js";
import type { Operation } from "./request.js";
import { Sender } from "./sender.js";

export type { JsonClientOptions, JsonPipeline };

/**
 * RedisJSON's own commands, for keys that other programs own. It knows nothing of schemas, ships or subscribers.
 * A key is the connection's prefix and the name as given, in a cluster too.
 *
 * @example
 * const json = new JsonClient(redis);
 * await json.set("doc", ".", { tags: [] });
 * await json.arrAppend("doc", ".tags", "new");
 * await json.get("doc", ".tags[0]"); // "new"
 */
export class JsonClient extends JsonCommands<undefined> {
  readonly #sender: Sender;
  readonly #operations: Operations;

  constructor(connection: Connection, options: JsonClientOptions = {}) {
    super();
    this.#sender = new Sender(engineOf(connection));
    this.#operations = new Operations(this.#sender, options);
  }

  /**
   * Queues commands to send together, by default in one MULTI.
   *
   * @example
   * const json = new JsonClient(redis);
   * const [written, visits] = await json.pipeline().set("doc", ".", {}).call("INCR", "visits").exec();
   */
  pipeline(options: JsonPipelineOptions = {}): JsonPipeline {
    return new JsonPipeline(this.#sender, this.#operations, options);
  }

  /** @internal */
  protected async submit(build: (operations: Operations) => Operation): Promise<unknown> {
    return this.#sender.run(build(this.#operations));
  }
}
