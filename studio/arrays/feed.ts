import { useEffect, useMemo, useState } from "preact/hooks";
import { NDArray } from "../../runtime/values/ndarray/ndarray.js";
import type { Target } from "../../runtime/values/path.js";
import type { ArrayInfo } from "../calls.js";
import { useStudio } from "../context.js";
import { useIsShown, usePoll } from "../use-poll.js";
import { type Part, partOf } from "./part.js";
import { isFollowed, type Layout } from "./views.js";

const EVERY_MS = 250;
/** It tells this page's array from those of other pages. */
const VIEWER = String(Math.random());

/** Where a view gets its parts: from the array itself, or from a copy that the studio's process holds. */
export interface Feed extends Layout {
  readonly array?: NDArray | undefined;
  readonly held?: {
    /** Changes when there is another copy to ask of. */
    readonly id: string;
    fetch(part: Part): Promise<{ readonly array: NDArray; readonly copy: string }>;
  };
  readonly error?: Error | undefined;
}

/** `copy` changes when a held array is to be read again. */
export function useFeed(target: Target, info: ArrayInfo, seq: number | undefined, copy: string): Feed {
  const { source, pulses, isConnected } = useStudio();
  const [latest, setLatest] = useState<Pick<Feed, "array" | "error">>({});
  const follows = isFollowed(info) && seq === undefined;
  const isChannel = pulses.get(target.name)?.kind === "channel";
  const isOn = useIsShown() && follows && isConnected;

  useEffect(() => {
    if (!isOn) return;
    return source.follow(target, {
      isChannel,
      everyMs: EVERY_MS,
      onValue: (value) => setLatest({ array: value instanceof NDArray ? value : undefined }),
      onError: (error) => setLatest({ error }),
    });
  }, [isOn, isChannel]);

  const { dtype, shape } = (follows && latest.array) || info;
  if (follows) return { dtype, shape, ...latest };
  const id = `${seq} ${copy} ${dtype} ${shape}`;
  return { dtype, shape, held: { id, fetch: (part) => source.part({ target, seq, viewer: VIEWER, copy: id, part }) } };
}

export interface Shown<P> {
  /** What `array` is. While another part is on its way, this is still the last one. */
  readonly part: P;
  readonly array: NDArray;
}

export function usePart<P extends Part>(
  feed: Feed,
  part: P,
): { shown: Shown<P> | undefined; error: Error | undefined } {
  const { array, held } = feed;
  const details = JSON.stringify(part);
  const own = useMemo(() => array && { part, array: partOf(array, part) }, [array, details]);
  const fetched = usePoll({
    subject: `${feed.dtype} ${feed.shape}`,
    details: `${held?.id} ${details}`,
    ask: held && (async () => ({ part, array: (await held.fetch(part)).array })),
  });
  return held ? { shown: fetched.value, error: fetched.error } : { shown: own, error: feed.error };
}
