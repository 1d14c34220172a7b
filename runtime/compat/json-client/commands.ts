import type { Bytes } from "../../values/platform.js";
import { NeverProxied } from "../proxies.js";
import { END, type Operations } from "./operations.js";
import { type JsonPipelineOptions, Queue } from "./pipeline.js";
import type { RedisArgument, ReplyOf } from "./plain-command.js";
import type { Operation } from "./request.js";
import type { Sender } from "./sender.js";

/** A condition for `set`. If it is not met, nothing is set and the result is false. */
export type JsonSetOptions =
  | {
      /** Sets only if nothing is there. */
      readonly nx?: boolean;
      /** Cannot be combined with `nx`. */
      readonly xx?: false;
    }
  | {
      /** Sets only if something is there. */
      readonly xx?: boolean;
      /** Cannot be combined with `xx`. */
      readonly nx?: false;
    };

type TypeName = "null" | "boolean" | "integer" | "number" | "string" | "array" | "object";

/** A path that starts with `$` gives a result for each match, with null where the command does not suit the match. */
type ByPath<Path extends string, T> = string extends Path
  ? T | (T | null)[]
  : Path extends `$${string}`
    ? (T | null)[]
    : T;

type Got<Paths extends readonly string[]> = Paths extends readonly [string, string, ...string[]]
  ? Record<Paths[number], unknown> | undefined
  : unknown;

/** A client's methods give a promise. A pipeline's give the pipeline, with one more result in its type. */
type Next<Queued, T> = Queued extends readonly unknown[] ? JsonPipeline<[...Queued, T]> : Promise<T>;

/** The commands that a client runs at once and a pipeline queues. Arguments are in the order of rejson-py. */
export abstract class JsonCommands<Queued extends readonly unknown[] | undefined> extends NeverProxied {
  /** @internal */
  protected abstract submit(build: (operations: Operations) => Operation): unknown;

  /** Stores a value. Gives false if `nx` or `xx` held it back. A new key must be set at the root, `"."`. */
  set(key: string, path: string, value: unknown, options: JsonSetOptions = {}): Next<Queued, boolean> {
    return this.#do((make) => make.set(key, path, value, options));
  }

  /** The value at a path, by default the root, or undefined if the key is absent. Several give `{ [path]: value }`. */
  get<Paths extends readonly string[]>(key: string, ...paths: Paths): Next<Queued, Got<Paths>> {
    return this.#do((make) => make.get(key, paths));
  }

  /** The value at one path of each key, with undefined where there is none. */
  mget<Keys extends readonly string[]>(
    path: string,
    ...keys: Keys
  ): Next<Queued, { -readonly [I in keyof Keys]: unknown }> {
    return this.#do((make) => make.mget(path, keys));
  }

  /** Deletes a value, by default the whole key, and gives how many were deleted. */
  del(key: string, path = "."): Next<Queued, number> {
    return this.#do((make) => make.simple("del", key, path));
  }

  /** Empties arrays and objects and sets numbers to 0, and gives how many values changed. */
  clear(key: string, path = "."): Next<Queued, number> {
    return this.#do((make) => make.simple("clear", key, path));
  }

  /** The type of a value, or undefined if there is none. */
  type<Path extends string = ".">(key: string, path?: Path): Next<Queued, ByPath<Path, TypeName> | undefined> {
    return this.#do((make) => make.simple("type", key, orRoot(path)));
  }

  /** Adds to a number and gives the sum, which is a bigint if it is an integer past 2^53. */
  numIncrBy<Path extends string>(
    key: string,
    path: Path,
    amount: number | bigint,
  ): Next<Queued, ByPath<Path, number | bigint>> {
    return this.#do((make) => make.arithmetic("numIncrBy", key, path, amount));
  }

  /** Multiplies a number and gives the product, which is a bigint if it is an integer past 2^53. */
  numMultBy<Path extends string>(
    key: string,
    path: Path,
    factor: number | bigint,
  ): Next<Queued, ByPath<Path, number | bigint>> {
    return this.#do((make) => make.arithmetic("numMultBy", key, path, factor));
  }

  /** Flips a boolean and gives the new value. */
  toggle<Path extends string = ".">(key: string, path?: Path): Next<Queued, ByPath<Path, boolean>> {
    return this.#do((make) => make.toggle(key, orRoot(path)));
  }

  /** Adds text to the end of a string, and gives the new length in UTF-8 bytes. */
  strAppend<Path extends string = ".">(key: string, text: string, path?: Path): Next<Queued, ByPath<Path, number>> {
    return this.#do((make) => make.strAppend(key, text, orRoot(path)));
  }

  /** The length of a string in UTF-8 bytes, or undefined if the key is absent. */
  strLen<Path extends string = ".">(key: string, path?: Path): Next<Queued, ByPath<Path, number> | undefined> {
    return this.#do((make) => make.simple("strLen", key, orRoot(path)));
  }

  /** Adds values to the end of an array, and gives the new length. */
  arrAppend<Path extends string = ".">(
    key: string,
    path: Path | undefined,
    ...values: unknown[]
  ): Next<Queued, ByPath<Path, number>> {
    return this.#do((make) => make.arrInsert(key, orRoot(path), END, values));
  }

  /** The index of the first element from `start` up to but not including `stop` that equals `value`, or -1. */
  arrIndex<Path extends string>(
    key: string,
    path: Path,
    value: unknown,
    start = 0,
    /** 0 is the end of the array. */
    stop = 0,
  ): Next<Queued, ByPath<Path, number>> {
    return this.#do((make) => make.arrIndex(key, path, value, start, stop));
  }

  /** Adds values before `index`, and gives the new length. */
  arrInsert<Path extends string>(
    key: string,
    path: Path,
    index: number,
    ...values: unknown[]
  ): Next<Queued, ByPath<Path, number>> {
    return this.#do((make) => make.arrInsert(key, path, index, values));
  }

  /** The length of an array, or undefined if the key is absent. */
  arrLen<Path extends string = ".">(key: string, path?: Path): Next<Queued, ByPath<Path, number> | undefined> {
    return this.#do((make) => make.simple("arrLen", key, orRoot(path)));
  }

  /** Removes an element, by default the last, and gives it. Gives undefined if the array is empty. */
  arrPop(key: string, path = ".", index = -1): Next<Queued, unknown> {
    return this.#do((make) => make.arrPop(key, path, index));
  }

  /** Keeps the elements from `start` to `stop`, both included, and gives the new length. */
  arrTrim<Path extends string>(
    key: string,
    path: Path,
    start: number,
    stop: number,
  ): Next<Queued, ByPath<Path, number>> {
    return this.#do((make) => make.arrTrim(key, path, start, stop));
  }

  /** The names of an object's members, or undefined if there is no value. */
  objKeys<Path extends string = ".">(key: string, path?: Path): Next<Queued, ByPath<Path, string[]> | undefined> {
    return this.#do((make) => make.simple("objKeys", key, orRoot(path)));
  }

  /** How many members an object has, or undefined if there is no value. */
  objLen<Path extends string = ".">(key: string, path?: Path): Next<Queued, ByPath<Path, number> | undefined> {
    return this.#do((make) => make.simple("objLen", key, orRoot(path)));
  }

  /** The bytes of the server's memory that a value takes. */
  debugMemory<Path extends string = ".">(key: string, path?: Path): Next<Queued, ByPath<Path, number>> {
    return this.#do((make) => make.simple("debugMemory", key, orRoot(path)));
  }

  /** A plain Redis command, as in `call("EXPIRE", "doc", 60)`. Its keys get the connection's prefix. */
  call<Name extends string>(command: Name, ...args: RedisArgument[]): Next<Queued, ReplyOf<Name>> {
    return this.#do((make) => make.plain(command, args, "text"));
  }

  /** As `call`, with Buffers in place of text in the reply. */
  callBuffer<Name extends string>(command: Name, ...args: RedisArgument[]): Next<Queued, ReplyOf<Name, Bytes>> {
    return this.#do((make) => make.plain(command, args, "buffers"));
  }

  /** The border between the result types above and the untyped replies. */
  #do(build: (operations: Operations) => Operation): never {
    return this.submit(build) as never;
  }
}

/** Only a path that is left out means the root. A null is a mistake, to be refused. */
function orRoot(path = "."): string {
  return path;
}

/** Commands that were queued by statements, and not in a chain, leave no trace in the type. */
type Results<Queued extends readonly unknown[]> = Queued extends readonly [] ? unknown[] : Queued;

type Settled<List> = { -readonly [I in keyof List]: PromiseSettledResult<List[I]> };

/** Commands that are sent together. Each method encodes its values at once, queues its command and returns `this`. */
export class JsonPipeline<Queued extends readonly unknown[] = []> extends JsonCommands<Queued> {
  readonly #queue: Queue;

  /** @internal */
  constructor(sender: Sender, operations: Operations, { atomic }: JsonPipelineOptions) {
    super();
    this.#queue = new Queue(sender, operations, atomic);
  }

  /**
   * Sends the commands, empties the pipeline, and resolves to their results. If one fails on the server, this rejects
   * with its error, and the others have still run: Redis does not roll back.
   */
  exec(): Promise<Results<Queued>> {
    return this.#queue.results() as Promise<never>;
  }

  /** As `exec`, with each command's result or error as `Promise.allSettled` gives them. */
  execSettled(): Promise<Settled<Results<Queued>>> {
    return this.#queue.settle() as Promise<never>;
  }

  /** @internal */
  protected submit(build: (operations: Operations) => Operation): this {
    this.#queue.add(build);
    return this;
  }
}
