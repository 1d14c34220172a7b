import type { Engine } from "../../runtime/client/engine.js";
import { MAX_TTL_MS } from "../../runtime/values/limits.js";
import type { StoredShip } from "../../runtime/values/ships/shipped-value.js";
import { expiryOf, timeLeft } from "../data/expiry.js";

/** What one stored value shows of its `ttlMs`. */
export interface Lifetime {
  readonly ms: number;
  /** A publisher recorded it. Otherwise it is only the time that was left. */
  readonly isExact: boolean;
  /** All the value's Redis keys expire at once, as `ttlMs` has them do. */
  readonly isWhole: boolean;
}

export interface Proposal {
  readonly ttlMs?: number;
  /** What the reader must know before relying on it, or why there is none. */
  readonly remarks: readonly string[];
}

/** `recorded` is the lifetime in a channel's position. Undefined for a value that does not expire. */
export async function lifetimeOf(
  engine: Engine,
  name: string,
  shipped: readonly StoredShip[],
  recorded: number | undefined,
): Promise<Lifetime | undefined> {
  const left = await timeLeft(engine, name);
  if (left === undefined) {
    // The value may have lapsed since it was read, or this user may not ask.
    const isPermanent = !recorded || (await expiryOf(engine, name, shipped)).kind === "never";
    return isPermanent ? undefined : { ms: recorded, isExact: true, isWhole: true };
  }
  const isWhole = (await expiryOf(engine, name, shipped)).kind !== "apart";
  return recorded && recorded >= left
    ? { ms: recorded, isExact: true, isWhole }
    : { ms: left, isExact: false, isWhole };
}

/** A `ttlMs` makes every value that is written lapse, so it is proposed only where all that were seen do. */
export function proposeTtl(lifetimes: readonly (Lifetime | undefined)[]): Proposal {
  const seen = lifetimes.filter((lifetime) => lifetime !== undefined);
  if (seen.length === 0) return { remarks: [] };
  const longest = seen.reduce((most, { ms }) => Math.max(most, ms), 1);
  const none = (why: string): Proposal => ({
    remarks: [`${why}, so there is no ttlMs. If all should expire, add one.`],
  });
  if (seen.length < lifetimes.length)
    return none(`Only ${seen.length} of the ${lifetimes.length} stored values had an expiry`);
  if (seen.some(({ isWhole }) => !isWhole)) return none("Only some of a value's Redis keys had its expiry");
  if (longest > MAX_TTL_MS) return none("The expiry was too far off");

  if (seen.some(({ ms, isExact }) => ms === longest && isExact)) {
    const differ = seen.some(({ ms }) => ms !== longest);
    return { ttlMs: longest, remarks: differ ? ["The lifetimes differed, and ttlMs is the longest of them."] : [] };
  }
  const step = 10 ** Math.max(0, String(longest).length - 2);
  const remark = `ttlMs is a guess: ${longest} ms were left, so the true lifetime is at least that. Check it before you write.`;
  return { ttlMs: Math.ceil(longest / step) * step, remarks: [remark] };
}
