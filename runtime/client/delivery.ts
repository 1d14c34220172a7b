import { mismatch } from "../values/errors.js";
import { describeValue } from "../values/model/describe.js";
import { checkOptions } from "../values/options.js";
import { platform } from "../values/platform.js";
import type { Engine } from "./engine.js";
import type { ListenOptions, Update, UpdateCallback, UpdateInfo } from "./subscription.js";

/** What `listen` and `updates` draw on: one path of a channel, or a whole family. */
export interface Source {
  readonly engine: Engine;
  /** What users hold, without `close` and `subscribe`. It has no private fields, and so works through a reactive proxy such as Vue's. */
  readonly view: object;
  /** Whether it has nothing to do until the next notice comes. */
  readonly isIdle: boolean;
  /** Resolves once it is live and holds the current value. */
  start(): Promise<void>;
  /** The next update, if one is at hand. Null after work that gave none, when there may be more to do. */
  take(): Update<unknown> | null | undefined;
  /** It calls this when `take` may have an update that it did not have before. */
  onReady: () => void;
  /** It calls this when anything in `view` may have changed. */
  onChange: () => void;
  flush(): Promise<void>;
  close(): Promise<void>;
}

type Options = Pick<ListenOptions, "signal"> & { readonly onGone?: unknown };

/** Enough for a promise's result to get through a dozen async functions. */
const HANDOVER_TURNS = 40;

/** How long a subscription works through a backlog before the event loop has a turn. One update may take longer. */
const SLICE_MS = 2;

export function checkListenOptions(options: Options, where: string): void {
  checkOptions(options, ["signal", "replay", "after", "onGone"], "a subscription");
  const { onGone } = options;
  if (onGone !== undefined && typeof onGone !== "function")
    throw mismatch(where, "a function for onGone", describeValue(onGone));
}

interface Opened {
  readonly ready: Promise<object>;
  /** Whether it is waiting for an update, and none is on its way. */
  readonly isIdle: boolean;
  readonly isClosed: boolean;
  /** The next update, if one is at hand and this turn of the event loop has time for it. */
  take(): Update<unknown> | undefined;
  /** After `take` has given an update, counts the time since it was called as this subscription's work. */
  countWork(): void;
  /** After `take` has given none, resolves when it may have one, or is closed. One call at a time. */
  wait(): Promise<void>;
  flush(): Promise<void>;
  close(): Promise<void>;
}

/** Starts a source, which then ends with its signal or its connection. */
function open(source: Source, signal: AbortSignal | undefined): Opened {
  const { subscriptions, settings } = source.engine;
  let stopWaiting: (reason: unknown) => void;
  let wake: (() => void) | undefined;
  let isClosed = false;
  /** Since it last waited. Awaiting a callback does not count, so under a fake clock this stays at zero. */
  let workedMs = 0;
  let workingSince = 0;
  let isTurnDue = false;
  const countWork = (): void => {
    const now = performance.now();
    workedMs += now - workingSince;
    workingSince = now;
  };
  const afterTurn = (): void => {
    isTurnDue = false;
    source.onReady();
  };
  const abort = (): void => {
    stopWaiting(signal?.reason);
    void close();
  };
  const close = (): Promise<void> => {
    signal?.removeEventListener("abort", abort);
    subscriptions.delete(handle);
    isClosed = true;
    source.onReady();
    return source.close();
  };
  source.onReady = () => {
    wake?.();
    wake = undefined;
  };
  const handle = { close, [Symbol.asyncDispose]: close, subscribe: observe(source, settings.report) };
  const ready = new Promise<object>((resolve, reject) => {
    stopWaiting = reject;
    signal?.throwIfAborted();
    signal?.addEventListener("abort", abort);
    subscriptions.add(handle);
    source.start().then(() => resolve(Object.assign(source.view, handle)), reject);
  });
  // It also keeps the failure from those who never look at `ready`.
  ready.catch(close);
  return {
    ready,
    close,
    flush: () => source.flush(),
    countWork,
    take() {
      workingSince = performance.now();
      while (!isClosed && workedMs < SLICE_MS) {
        const update = source.take();
        if (update !== null) return update;
        countWork();
      }
      return undefined;
    },
    get isIdle() {
      return wake !== undefined && source.isIdle;
    },
    get isClosed() {
      return isClosed;
    },
    wait: () =>
      new Promise((resolve) => {
        wake = resolve;
        if (isClosed) resolve();
        // A new notice ends this wait too, or a publisher on memory:// that awaits nothing else would leave us behind.
        if (workedMs >= SLICE_MS && !isTurnDue) {
          isTurnDue = true;
          platform.afterTurn(afterTurn);
        }
        workedMs = 0;
      }),
  };
}

/** Makes a subscription's `subscribe`. Observers run after our own bookkeeping, and once for changes that come together. */
function observe(source: Source, report: (error: unknown) => void): (onChange: () => unknown) => () => void {
  const observers = new Set<() => Promise<unknown>>();
  let isDue = false;
  const tell = (): void => {
    isDue = false;
    for (const observer of [...observers]) if (observers.has(observer)) observer().catch(report);
  };
  source.onChange = () => {
    if (isDue || observers.size === 0) return;
    isDue = true;
    void Promise.resolve().then(tell);
  };
  return (onChange) => {
    if (typeof onChange !== "function") throw mismatch(undefined, "a function", describeValue(onChange));
    const observer = async (): Promise<unknown> => onChange();
    observers.add(observer);
    return () => void observers.delete(observer);
  };
}

/** `listen`, as users call it: with a callback, with options, or with both. */
export async function listenTo<O extends Options>(
  sourceFor: (options?: O) => Source,
  first?: UpdateCallback<unknown, never> | O,
  second?: O,
): Promise<object> {
  const callback = typeof first === "function" ? (first as UpdateCallback<unknown>) : undefined;
  if (!callback && first !== undefined && typeof first !== "object")
    throw mismatch(undefined, "a callback or options", describeValue(first));
  const options = callback ? second : ((first as O | undefined) ?? second);
  const source = sourceFor(options);
  const opened = open(source, options?.signal);
  const subscription = await opened.ready;
  const { deliveries, settings } = source.engine;
  const call = (update: Update<unknown>): unknown => {
    try {
      return callback?.(update.data, update.updatedPath, infoOf(update));
    } finally {
      opened.countWork();
    }
  };
  const deliver = async (): Promise<void> => {
    // Not before the caller has the subscription, which its callback may well refer to. A timer would be simpler, but
    // tests fake those.
    for (let turn = 0; turn < HANDOVER_TURNS; turn++) await undefined;
    while (!opened.isClosed) {
      const update = opened.take();
      if (!update) {
        await opened.wait();
        continue;
      }
      try {
        const result = call(update);
        if (result) await result;
      } catch (error) {
        settings.report(error);
      }
    }
  };
  deliveries.add(opened);
  deliver()
    .catch(settings.report)
    .finally(() => deliveries.delete(opened));
  return subscription;
}

/** Spelled out, since a rest pattern takes V8 as long as decoding a small update does. */
function infoOf({ missed, position, publishedAt, params }: Update<unknown> & { readonly params?: object }): UpdateInfo {
  return (params ? { missed, position, publishedAt, params } : { missed, position, publishedAt }) as UpdateInfo;
}

export function updatesOf(source: Source, options?: Options): object {
  const opened = open(source, options?.signal);
  const { ready, close } = opened;
  const next = async (): Promise<Update<unknown> | undefined> => {
    for (; ; await opened.wait()) {
      const update = opened.take();
      if (update) opened.countWork();
      if (update || opened.isClosed) return update;
    }
  };
  const finished = { done: true, value: undefined } as const;
  let last: Promise<unknown> = ready.catch((error: unknown) => {
    if (!options?.signal?.aborted) throw error;
  });
  last.catch(() => {});
  return {
    ready,
    async next() {
      last = last.then(next);
      const value = await last;
      return value ? { done: false, value } : finished;
    },
    return: () => close().then(() => finished),
    [Symbol.asyncDispose]: close,
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}
