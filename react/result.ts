/** What a hook returns. Check `status` to narrow `data` and `error`. It is the same object until one of them changes. */
export type Result<T> =
  | {
      /** "loading": there is no value to show, and the server has yet to say whether it has one. */
      readonly status: "loading";
      /** Undefined while loading. */
      readonly data: undefined;
      /** Undefined unless `status` is "error". */
      readonly error: undefined;
    }
  | {
      /** "live": the value is current. */
      readonly status: "live";
      /** The current value. */
      readonly data: T;
      /** Undefined unless `status` is "error". */
      readonly error: undefined;
    }
  | {
      /** "stale": the link is down, or the subscription is catching up. */
      readonly status: "stale";
      /** The last value that arrived. */
      readonly data: T;
      /** Undefined unless `status` is "error". */
      readonly error: undefined;
    }
  | {
      /** "absent": the server has no value here. */
      readonly status: "absent";
      /** Undefined, since there is no value. */
      readonly data: undefined;
      /** Undefined unless `status` is "error". */
      readonly error: undefined;
    }
  | {
      /** "error": something other than a lost link is wrong. */
      readonly status: "error";
      /** The last good value, if there is one. */
      readonly data: T | undefined;
      /** What is wrong. */
      readonly error: Error;
    };

export const LOADING: Result<never> = Object.freeze({ status: "loading", data: undefined, error: undefined });

export function resultOf(data: unknown, isLive: boolean, error: Error | undefined): Result<unknown> {
  if (error) return { status: "error", data, error };
  if (data === undefined) return isLive ? { status: "absent", data, error } : LOADING;
  return { status: isLive ? "live" : "stale", data, error };
}

/** Each failed poll has an error of its own, so errors are compared by what they say. */
export function isSameResult(a: Result<unknown>, b: Result<unknown>): boolean {
  return a.status === b.status && Object.is(a.data, b.data) && String(a.error) === String(b.error);
}
