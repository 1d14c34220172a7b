import { type Connection, type Inside, insideOf } from "../client/connection.js";
import { explain, type StoragePlan } from "../client/explain.js";
import type { Delivery, ListenOptions, Subscription, UpdateCallback } from "../client/subscription.js";
import type { SubscriberNode, UnknownPublisherNode } from "../codegen/channel-nodes.js";
import type { Deletable, ReadOptions, UnknownNode, WriteOptions } from "../codegen/store-nodes.js";
import { mismatch } from "../values/errors.js";
import { memberOf } from "../values/members.js";
import { describeValue, isPlainObject } from "../values/model/describe.js";
import { type Path, parsePath, type Step, type Target } from "../values/path.js";
import { SHIP_COMMANDS } from "../values/ships/recorder.js";
import { missing } from "../values/tree/edit.js";
import { NeverProxied } from "./proxies.js";

// Python REEM's four classes, for data that no schema describes.

/**
 * Redis as one nested dictionary. NDArrays, bytes and the connection's ships are recognised anywhere in a value.
 *
 * @example
 * const server = new KeyValueStore(redis);
 * await server.at("foo").write({ number: 1000 });
 * await server.at("foo").at("number").read(); // 1000
 */
export class KeyValueStore extends NeverProxied {
  readonly #inside: Inside;

  constructor(connection: Connection) {
    super();
    this.#inside = insideOf(connection);
  }

  /** A top-level key. */
  at(name: string): UnknownNode & Deletable {
    return this.#inside.nodeAt("Store", { name, path: [] }) as UnknownNode & Deletable;
  }

  /** Reads a string path: the Redis name, then `.member`, `[3]` or `["any name"]`. */
  get(path: string, options?: ReadOptions<unknown>): Promise<unknown> {
    return this.#inside.paths.get(path, options);
  }

  /** Writes to a string path. Resolves to true if the value was written. */
  set(path: string, value: unknown, options?: WriteOptions): Promise<boolean> {
    return this.#inside.paths.set(path, value, options);
  }

  /** Reads several paths in one snapshot. In a cluster, it is one snapshot for each slot. */
  getMany<const Paths extends readonly string[]>(paths: Paths): Promise<{ -readonly [I in keyof Paths]: unknown }> {
    return this.#inside.paths.getMany(paths) as Promise<never>;
  }

  /** Writes several paths, all or none. In a cluster, they must share a slot. */
  setMany(values: Readonly<Record<string, unknown>>): Promise<void> {
    return this.#inside.paths.setMany(values);
  }

  /** How `set` would store a value, without writing it. It rejects what `set` would. */
  async explain(path: string, value: unknown): Promise<StoragePlan> {
    return this.#inside.explain(parsePath(path), value, SHIP_COMMANDS, explain);
  }
}

/** Publishes at any path of any channel. It cannot read. */
export class PublishSpace extends NeverProxied {
  readonly #inside: Inside;

  constructor(connection: Connection) {
    super();
    this.#inside = insideOf(connection);
  }

  /** A channel. */
  at(name: string): UnknownPublisherNode & Deletable {
    return this.#inside.nodeAt("Publisher", { name, path: [] }) as UnknownPublisherNode & Deletable;
  }
}

/** A path in a subscriber's local mirror. */
export interface MirrorNode {
  /** A member by name, or an element by index. */
  at(step: string | number): MirrorNode;
  /** What the mirror holds here, with no call to the server. Throws `NotFoundError` if it holds nothing. */
  read(options?: ReadOptions<unknown>): unknown;
}

/** A local mirror of a channel, or of a string path under one. It holds nothing until `listen` has resolved. */
export class SilentSubscriber extends NeverProxied implements Subscription<unknown> {
  readonly #target: Target;
  readonly #node: SubscriberNode<unknown>;
  #starting: Promise<Subscription<unknown>> | undefined;
  #subscription: Subscription<unknown> | undefined;

  constructor(channel: string, connection: Connection) {
    super();
    const inside = insideOf(connection);
    this.#target = parsePath(channel);
    this.#node = inside.nodeAt("Subscriber", this.#target) as SubscriberNode<unknown>;
  }

  get live(): boolean {
    return this.#subscription?.live ?? false;
  }

  get ageMs(): number | undefined {
    return this.#subscription?.ageMs;
  }

  get publishedAt(): number | undefined {
    return this.#subscription?.publishedAt;
  }

  get missed(): number {
    return this.#subscription?.missed ?? 0;
  }

  /** Resolves once the mirror is live and holds the current value. It may be called again after `close`. */
  async listen(options?: ListenOptions): Promise<this> {
    const callback = callbacks.get(this);
    const starting = this.#starting ?? (callback ? this.#node.listen(callback, options) : this.#node.listen(options));
    const forget = (): void => {
      if (this.#starting === starting) this.#starting = undefined;
    };
    this.#starting = starting;
    options?.signal?.addEventListener("abort", forget, { once: true });
    starting.catch(forget);
    this.#subscription = await starting;
    return this;
  }

  value(): unknown {
    return this.#subscription?.value();
  }

  /** A member or an element of the local mirror. Its `read` makes no call to the server. */
  at(step: string | number): MirrorNode {
    return mirrorNode(this, this.#target, [step]);
  }

  async close(): Promise<void> {
    const starting = this.#starting;
    this.#starting = undefined;
    await Promise.all([
      this.#subscription?.close(),
      starting?.then(
        (started) => started.close(),
        () => {},
      ),
    ]);
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}

const callbacks = new WeakMap<SilentSubscriber, UpdateCallback<unknown, Delivery>>();

/** A `SilentSubscriber` that also runs a callback for each update, in order and one at a time. */
export class CallbackSubscriber<Args = undefined> extends SilentSubscriber {
  /** `args` is handed to every call, as Python REEM's keyword arguments are. */
  constructor(
    channel: string,
    connection: Connection,
    callback: (data: unknown, updatedPath: string, args: Args, info: Delivery) => unknown,
    args?: Args,
  ) {
    super(channel, connection);
    if (typeof callback !== "function") throw mismatch(channel, "a callback", describeValue(callback));
    callbacks.set(this, (data, updatedPath, info) => callback(data, updatedPath, args as Args, info));
  }
}

function mirrorNode(subscriber: SilentSubscriber, base: Target, path: Path): MirrorNode {
  const inside = (value: unknown, step: Step): unknown => {
    if (typeof step === "number") return Array.isArray(value) ? value.at(step) : undefined;
    return isPlainObject(value) ? memberOf(value, step) : undefined;
  };
  return {
    at: (step) => mirrorNode(subscriber, base, [...path, step]),
    read(options) {
      let value = subscriber.value();
      let depth = -1;
      for (; value !== undefined && ++depth < path.length; ) value = inside(value, path[depth] as Step);
      if (value !== undefined) return value;
      if (options && "fallback" in options) return options.fallback;
      throw missing({ name: base.name, path: [...base.path, ...path] }, base.path.length + depth);
    },
  };
}
