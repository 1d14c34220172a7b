import type { ListenOptions, Subscription, UpdateCallback, Updates } from "../client/subscription.js";
import type { Deletable } from "./store-nodes.js";

export interface PublisherNode<In> {
  /** Checks the value, stores it at this path and tells the channel's subscribers, in one atomic step. */
  publish(value: In): Promise<void>;
}

export interface SubscriberNode<T> {
  /** Keeps a local mirror of this path. Resolves once it is live and holds the current value. */
  listen(options?: ListenOptions): Promise<Subscription<T>>;
  /** Keeps a local mirror of this path, and runs `callback` for each later update, in order and one at a time. */
  listen(callback: UpdateCallback<T>, options?: ListenOptions): Promise<Subscription<T>>;
  /** The later updates to this path, for `for await`. */
  updates(options?: ListenOptions): Updates<T>;
}

/** `Members` are the named parts. `Rest` is the node of any others, and `Key` the type of their names or indexes. */
export interface Parts<Members, Rest = never, Key = never> {
  /** A member by name, or an element by index. */
  at<K extends keyof Members | Key>(step: K): K extends keyof Members ? Members[K] : Rest;
}

export interface UnknownPublisherNode<In = unknown> extends PublisherNode<In> {
  /** A member by name. */
  at(name: string): UnknownPublisherNode & Deletable;
  /** An element by index. */
  at(step: string | number): UnknownPublisherNode;
}

export interface UnknownSubscriberNode<T = unknown> extends SubscriberNode<T> {
  /** A member by name, or an element by index. */
  at(step: string | number): UnknownSubscriberNode;
}

/** A family of channels. `Names` are its parameters. */
export type ChannelFamily<Names extends string, Node> = (
  parameters: { readonly [Name in Names]: string | number },
) => Node;
