/** A local mirror of a channel, or of a path under it. */
export interface Subscription<T> extends AsyncDisposable {
  /**
   * The latest value, with no call to the server; undefined until something is published, and once it is gone.
   * Successive values share the parts that did not change, so their objects and lists are frozen.
   */
  value(): T | undefined;
  /** Whether updates are arriving. It is false from a disconnection or a failed fetch until the mirror has caught up. */
  readonly live: boolean;
  /** Milliseconds since the value was published, or since it was first seen if Python published it. */
  readonly ageMs: number | undefined;
  /** When the value was published, in milliseconds since 1970 by the server's clock. Undefined if that is unknown. */
  readonly publishedAt?: number | undefined;
  /** How many updates it has skipped in all. */
  readonly missed: number;
  /** Ends the subscription. No callback starts after this is called. */
  close(): Promise<void>;
}

/** What a user interface needs of a subscription. */
export interface Observable {
  /**
   * Calls `onChange` soon after `value()`, `live` or `error` may have changed. Returns the way to stop.
   *
   * @example
   * await using command = await subscriber.command.listen();
   * const stop = command.subscribe(() => console.log(command.value()?.speed));
   */
  subscribe(onChange: () => unknown): () => void;
  /** Why the newest update could not be used: the schema rejects it, or a gateway no longer grants it. */
  readonly error: Error | undefined;
}

/** What `listen` resolves to. For a stub in a test, `Subscription` has fewer members to supply. */
export interface ObservableSubscription<T> extends Subscription<T>, Observable {}

/** What a callback is told about an update, beside its data and its path. */
export interface UpdateInfo {
  /** How many updates were skipped since the last one that was delivered. */
  readonly missed: number;
  /** Where this update stands in its channel. Save it, and give it as `after` to go on from here after a restart. */
  readonly position?: string;
  /** When it was published, in milliseconds since 1970 by the server's clock. Undefined for Python REEM's publishes. */
  readonly publishedAt?: number | undefined;
}

/** What every delivery has. In `UpdateInfo` these are optional, so that code which makes its own need not give them. */
export interface Delivery extends UpdateInfo {
  readonly position: string;
  readonly publishedAt: number | undefined;
}

/** One update, as `updates()` yields it. */
export interface Update<T> extends UpdateInfo {
  /** The whole value that is listened to, as of this update. */
  readonly data: T;
  /** What was published, as a string path. After skipped updates, the path that holds them all. */
  readonly updatedPath: string;
}

/** A function that `listen` calls for each update. If it returns a promise, the next update waits for it. */
export type UpdateCallback<T, Info = UpdateInfo> = (data: T, updatedPath: string, info: Info) => unknown;

/** Why a channel has lost its value. `onGone` receives it. */
export interface Gone {
  /** "expired" if its `ttlMs` passed with no update that reached this subscriber. */
  readonly reason: "expired" | "deleted";
}

/** The options of `listen` and `updates`. */
export interface ListenOptions {
  /** Closes the subscription when it aborts. */
  readonly signal?: AbortSignal | undefined;
  /** On a channel with `history`, delivers the retained updates first. */
  readonly replay?: boolean | undefined;
  /** Resumes from a saved `position`: the updates after it are delivered first. It overrides `replay`. */
  readonly after?: string | undefined;
  /**
   * Runs once each time the channel is deleted or expires. A local timer detects expiry, even while the link is down or
   * the callback is awaiting something, so this is the place to stop a robot. If it returns a promise, the next update
   * waits for it.
   */
  readonly onGone?: ((gone: Gone) => unknown) | undefined;
}

/** Updates as an async iterator. It subscribes when it is made, and unsubscribes when the loop is left. */
export interface Updates<T, Info = UpdateInfo> extends AsyncIterableIterator<Update<T> & Info>, AsyncDisposable {
  /** Resolves once it is live. A publish on the same connection waits for that by itself. */
  readonly ready: Promise<ObservableSubscription<T>>;
}

/** A local mirror of every member of a family of channels. `Params` are as it gives them, and `Given` as it takes them. */
export interface FamilySubscription<T, Params, Given = Params> extends Observable, AsyncDisposable {
  /** The members that have a value, sorted by name, with no call to the server. It is the same list until one changes. */
  value(): readonly {
    /** The member's parameters, such as `{ id: "r1" }`. */
    readonly params: Params;
    /** The member's latest value. */
    readonly data: T;
  }[];
  /** One member's latest value, or undefined if it has none. */
  get(params: Given): T | undefined;
  /** Whether updates are arriving, and every member has caught up. */
  readonly live: boolean;
  /** How many updates it has skipped in all. */
  readonly missed: number;
  /** Ends the subscription. No callback starts after this is called. */
  close(): Promise<void>;
}

/** What a callback on `all` is told about an update, beside its data and its path. */
export interface FamilyDelivery<Params> extends Delivery {
  /** The parameters of the member that was updated. */
  readonly params: Params;
}

/** The options of `listen` and `updates` on a family's `all`. */
export interface FamilyListenOptions<Params> extends Omit<ListenOptions, "after" | "onGone"> {
  /** The last `position` of each member to resume, in any order. Each position names its own member. */
  readonly after?: string | readonly string[] | undefined;
  /** Runs once each time a member is deleted or expires. A local timer detects expiry, even while the link is down. */
  readonly onGone?:
    | ((
        gone: Gone & {
          /** The parameters of the member that has gone. */
          readonly params: Params;
        },
      ) => unknown)
    | undefined;
}

/** The updates of all of a family's members, as an async iterator. */
export interface FamilyUpdates<T, Params, Given = Params>
  extends AsyncIterableIterator<Update<T> & FamilyDelivery<Params>>,
    AsyncDisposable {
  /** Resolves once it is live. A publish on the same connection waits for that by itself. */
  readonly ready: Promise<FamilySubscription<T, Params, Given>>;
}
