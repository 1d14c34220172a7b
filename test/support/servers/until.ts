import { setTimeout as delay } from "node:timers/promises";

const POLL_MS = 10;

/**
 * Polls `condition` and resolves with its first truthy result. A throw counts as "not yet", since servers refuse
 * commands while they change state; the timeout's message carries the last one.
 */
export async function until<T>(
  condition: () => T | Promise<T>,
  what: string,
  timeoutMs = 20_000,
): Promise<Exclude<T, false | null | undefined>> {
  let expired = false;
  let timer: NodeJS.Timeout | undefined;
  const deadline = new Promise<undefined>((resolve) => {
    timer = setTimeout(() => {
      expired = true;
      resolve(undefined);
    }, timeoutMs);
  });
  let cause: unknown;
  while (!expired) {
    try {
      const result = await Promise.race([condition(), deadline]);
      if (result) {
        clearTimeout(timer);
        return result as Exclude<T, false | null | undefined>;
      }
      cause = undefined;
    } catch (error) {
      cause = error;
    }
    await delay(POLL_MS);
  }
  const detail = cause === undefined ? "" : `; last error: ${String(cause)}`;
  throw new Error(`timed out after ${timeoutMs} ms waiting for ${what}${detail}`, { cause });
}
