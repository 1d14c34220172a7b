/**
 * Who a change can break.
 *
 * - `data`: what is in Redis already, as the new schema reads it.
 * - `writers`: programs with the old schema, whose writes the new one reads.
 * - `readers`: programs with the old schema, which read what the new one writes.
 * - `source`: only code, which must be edited before it compiles again. It is not listed beside the others.
 */
export const PARTIES = ["data", "writers", "readers", "source"] as const;
export type Party = (typeof PARTIES)[number];

/** A change is safe if both of its lists are empty. */
export interface Change {
  /** `[*]` stands for any element or entry. */
  readonly path: string;
  readonly message: string;
  readonly breaks: readonly Party[];
  /** Those for whom it cannot be judged. */
  readonly mayBreak: readonly Party[];
}

/** Whether all that one side writes can be read by the other. */
export type Fit = "yes" | "maybe" | "no";

export interface Effects {
  /** Old data, as the new schema reads it. */
  readonly forward?: Fit | undefined;
  /** New data, as the old schema reads it. */
  readonly backward?: Fit | undefined;
  /** Stored data alone, which may hold what the old schema tolerated but never wrote. */
  readonly data?: Fit | undefined;
  /** Old writers alone. */
  readonly writers?: Fit | undefined;
  /** The generated types changed. */
  readonly source?: boolean | undefined;
}

export function change(path: string, message: string, effects: Effects = {}): Change {
  const { forward = "yes", backward = "yes", data = "yes", writers = "yes", source } = effects;
  const fits = { data: all([forward, data]), writers: all([forward, writers]), readers: backward, source: "yes" };
  const [breaks = [], mayBreak = []] = ["no", "maybe"].map((fit) => PARTIES.filter((party) => fits[party] === fit));
  return { path, message, breaks: breaks.length === 0 && source ? ["source"] : breaks, mayBreak };
}

export function fitIf(condition: boolean): Fit {
  return condition ? "yes" : "no";
}

export function all(fits: readonly Fit[]): Fit {
  return fits.includes("no") ? "no" : fits.includes("maybe") ? "maybe" : "yes";
}

export function any(fits: readonly Fit[]): Fit {
  return fits.includes("yes") ? "yes" : fits.includes("maybe") ? "maybe" : "no";
}

export function fitFor(party: Party, changes: readonly Change[]): Fit {
  return all(changes.map((c) => (c.breaks.includes(party) ? "no" : c.mayBreak.includes(party) ? "maybe" : "yes")));
}
