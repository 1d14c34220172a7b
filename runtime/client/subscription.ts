/** A local mirror of a channel, or of a path under it. */
export interface Subscription<T> extends AsyncDisposable {
  /**
   * The latest value, with no call to the server; undefined until something is published. Successive values share the
   * parts that did not change, so their objects and lists are frozen.
   */
  value(): T | undefined;
  /** Whether updates are arriving. It is false from a disconnection or a failed fetch until the mirror has caught up. */
  readonly live: boolean;
  /** Milliseconds since the value was published, or since it was first seen if Python published it. */
  readonly ageMs: number | undefined;
  /** How many updates it has skipped in all. */
  readonly missed: number;
  /** No callback starts after this is called. */
  close(): Promise<void>;
}

export interface UpdateInfo {
  /** How many updates were skipped since the last one that was delivered. */
  readonly missed: number;
}

export interface Update<T> extends UpdateInfo {
  /** The whole value that is listened to, as of this update. */
  readonly data: T;
  /** What was published, as a string path. After skipped updates, the path that holds them all. */
  readonly updatedPath: string;
}

/** If it returns a promise, the next update waits for it. */
export type UpdateCallback<T> = (data: T, updatedPath: string, info: UpdateInfo) => unknown;

export interface ListenOptions {
  /** Closes the subscription when it aborts. */
  readonly signal?: AbortSignal | undefined;
  /** On a channel with `history`, delivers the retained updates first. */
  readonly replay?: boolean | undefined;
}

/** Updates as an async iterator. It subscribes when it is made, and unsubscribes when the loop is left. */
export interface Updates<T> extends AsyncIterableIterator<Update<T>>, AsyncDisposable {
  /** Resolves once it is live. A publish on the same connection waits for that by itself. */
  readonly ready: Promise<Subscription<T>>;
}
