import type { EntryJson } from "../contract-json/format.js";
import { type Change, change } from "./change.js";

/**
 * Each writer sets its own `ttlMs` on the server, one that declares none leaves what it finds, and each subscriber
 * lapses by its own. A longer life takes nothing away, but a program may count on the lapse, as on that of a lease.
 */
export function compareExpiry({ ttlMs: from }: EntryJson, { ttlMs: to, kind }: EntryJson, path: string): Change[] {
  if (from === to) return [];
  const isChannel = kind === "channel";
  const say = (...clauses: (string | false)[]): string => clauses.filter(Boolean).join("; ");

  if (to !== undefined && to < (from ?? Infinity)) {
    const message =
      from === undefined
        ? say(`ttlMs ${to} was added`, "values expire under old readers, and old writers do not renew them")
        : say(`ttlMs went from ${from} to ${to}`, "values expire sooner than old readers and old writers count on");
    const stored = isChannel && `new subscribers take a stored value that is older than ${to} ms for gone`;
    return [change(path, say(message, stored), { writers: "no", backward: "no", data: isChannel ? "no" : "yes" })];
  }

  const message = say(
    to === undefined ? `ttlMs ${from} was removed` : `ttlMs went from ${from} to ${to}`,
    to === undefined && "a stored value keeps its expiry, which new writers do not renew",
    `what old writers write still expires after ${from} ms`,
    isChannel ? "old subscribers still expire values by that time" : "old readers may count on that time",
  );
  return [change(path, message, { writers: "maybe", backward: "maybe", data: to === undefined ? "maybe" : "yes" })];
}
