import { useEffect, useRef, useState } from "preact/hooks";

export interface Polled<T> {
  readonly value?: T | undefined;
  /** Why the last question failed. A lost link is no error here: the last value stays. */
  readonly error?: Error | undefined;
}

interface Question<T> {
  /** What it is about. The answers for one subject are never shown for another. */
  readonly subject: string;
  /** When this changes, it asks again at once. */
  readonly details?: string;
  /** Without this, it asks only when something changes, or after a failure. */
  readonly everyMs?: number;
  /** `last` is the last answer for the subject. Without this, nothing is asked. */
  readonly ask: ((last: T | undefined) => Promise<T>) | undefined;
}

const RETRY_MS = 1000;

/** Asks one question at a time, so that none piles up behind a slow one. It rests while the tab is hidden. */
export function usePoll<T>(question: Question<T>): Polled<T> {
  const { subject, details, ask } = question;
  const [polled, setPolled] = useState<Polled<T> & { subject?: string }>({});
  const latest = useRef(question);
  const wake = useRef(() => {});
  latest.current = question;

  useEffect(() => {
    let [isOver, isDue] = [false, false];
    let value: T | undefined;
    const rest = (ms: number | undefined): Promise<void> =>
      new Promise((resolve) => {
        const timer = ms === undefined ? undefined : setTimeout(resolve, ms);
        wake.current = () => {
          isDue = true;
          clearTimeout(timer);
          resolve();
        };
      });
    wake.current = () => {
      isDue = true;
    };
    const run = async (): Promise<void> => {
      while (!isOver && latest.current.subject === subject) {
        const { ask, everyMs } = latest.current;
        let error: Error | undefined;
        isDue = false;
        try {
          if (ask && !document.hidden) value = await ask(value);
        } catch (failure) {
          error = failure as Error;
        }
        if (isOver) return;
        const isOffline = (error as { code?: string } | undefined)?.code === "CONNECTION";
        if (ask && !isOffline) setPolled({ subject, value, error });
        if (!isDue) await rest(error ? RETRY_MS : everyMs);
      }
    };
    const onShown = (): void => void (document.hidden || wake.current());
    document.addEventListener("visibilitychange", onShown);
    void run();
    return () => {
      isOver = true;
      wake.current();
      document.removeEventListener("visibilitychange", onShown);
    };
  }, [subject]);

  const asked = useRef({ subject, details, isOn: !!ask });
  useEffect(() => {
    // A new subject has just been asked about.
    if (asked.current.subject === subject && (asked.current.details !== details || asked.current.isOn !== !!ask))
      wake.current();
    asked.current = { subject, details, isOn: !!ask };
  });

  return polled.subject === subject ? polled : {};
}

/** Whether the tab can be seen. */
export function useIsShown(): boolean {
  const [isShown, setIsShown] = useState(!document.hidden);
  useEffect(() => {
    const follow = (): void => setIsShown(!document.hidden);
    document.addEventListener("visibilitychange", follow);
    return () => document.removeEventListener("visibilitychange", follow);
  }, []);
  return isShown;
}
