import type {
  Delivery,
  FamilyDelivery,
  FamilyListenOptions,
  FamilySubscription,
  FamilyUpdates,
  ListenOptions,
  ObservableSubscription,
  UpdateCallback,
  Updates,
} from "../client/subscription.js";
import type { Deletable, ReadOptions } from "./store-nodes.js";

/** The options of `publish`. */
export interface PublishOptions {
  /**
   * For a camera on a slow link. The value waits until the channel's previous call has been answered. If a newer value
   * is published at this path with `dropUnsent` meanwhile, this one is dropped. The call resolves either way.
   */
  readonly dropUnsent?: boolean | undefined;
}

/** A channel, or a path under it, that you can publish to. */
export interface PublisherNode<In> {
  /** Checks the value, stores it at this path and tells the channel's subscribers, in one atomic step. */
  publish(value: In, options?: PublishOptions): Promise<void>;
}

/** A channel, or a path under it, that you can listen to. */
export interface SubscriberNode<T> {
  /** Keeps a local mirror of this path. Resolves once it is live and holds the current value. */
  listen(options?: ListenOptions): Promise<ObservableSubscription<T>>;
  /** Keeps a local mirror of this path, and runs `callback` for each later update, in order and one at a time. */
  listen(callback: UpdateCallback<T, Delivery>, options?: ListenOptions): Promise<ObservableSubscription<T>>;
  /** The later updates to this path, for `for await`. */
  updates(options?: ListenOptions): Updates<T, Delivery>;
}

/** A subscriber's node has it, unless it has a member named `read`. `Subscriber.read(node)` works on any. */
export interface Readable<T> {
  /**
   * Fetches the value at this path once, without subscribing. Rejects with `NotFoundError` if it is absent, unless it
   * is optional.
   */
  read(): Promise<T>;
  /** Fetches the value at this path once, or gives the fallback if it is absent. */
  read<F>(options: ReadOptions<F>): Promise<Exclude<T, undefined> | F>;
}

/** A channel, or a path under it, that you can listen to or read once. */
export interface ReadableNode<T> extends SubscriberNode<T>, Readable<T> {}

/** `Members` are the named parts. `Rest` is the node of any others, and `Key` the type of their names or indexes. */
export interface Parts<Members, Rest = never, Key = never> {
  /** A member by name, or an element by index. */
  at<K extends keyof Members | Key>(step: K): K extends keyof Members ? Members[K] : Rest;
}

/** A publisher's node with no schema. It takes any value that can be stored. */
export interface UnknownPublisherNode<In = unknown> extends PublisherNode<In> {
  /** A member by name. */
  at(name: string): UnknownPublisherNode & Deletable;
  /** An element by index. */
  at(step: string | number): UnknownPublisherNode;
}

/** A subscriber's node with no schema. Its values are not checked. */
export interface UnknownSubscriberNode<T = unknown> extends ReadableNode<T> {
  /** A member by name, or an element by index. */
  at(step: string | number): UnknownSubscriberNode;
}

/** A family of channels. `Names` are its parameters. */
export type ChannelFamily<Names extends string, Node> = (
  parameters: { readonly [Name in Names]: string | number },
) => Node;

/** Every member of a family of channels, present and future. */
export interface AllMembers<T, Params, Given = Params> {
  /** Keeps a local mirror of each member. Resolves once it is live and holds the current ones. */
  listen(options?: FamilyListenOptions<Params>): Promise<FamilySubscription<T, Params, Given>>;
  /** Keeps a local mirror of each member, and runs `callback` for each later update of any, one at a time. */
  listen(
    callback: UpdateCallback<T, FamilyDelivery<Params>>,
    options?: FamilyListenOptions<Params>,
  ): Promise<FamilySubscription<T, Params, Given>>;
  /** The later updates of all the members, for `for await`. */
  updates(options?: FamilyListenOptions<Params>): FamilyUpdates<T, Params, Given>;
}

/** A family that can name its members. `Given` are its parameters as it takes them, and `Params` as it gives them. */
export interface Family<Given, Params, Node> {
  /** The member that has these parameters. It makes no call to the server. */
  (parameters: Given): Node;
  /** The parameters of the members that have a value, sorted by name. It scans the keyspace, so it is no snapshot. */
  list(): Promise<Params[]>;
}

/** A family of channels. Call it to get one member, or use `all` to follow every member. */
export interface SubscriberFamily<Given, Params, Node, T> extends Family<Given, Params, Node> {
  /** Follows every member, including those that appear later. */
  readonly all: AllMembers<T, Params, Given>;
}
