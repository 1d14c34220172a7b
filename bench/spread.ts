import { type Comparison, type Figure, median } from "./measure.js";

/** A row's ratio, and the interval that the median of very many rounds would lie in. */
export interface Spread {
  readonly ratio: number;
  /** Undefined for a count, and for a row with too few rounds. */
  readonly interval: readonly [low: number, high: number] | undefined;
}

/** "unsure" is not met: the target lies inside the interval, or there were too few rounds to have one. */
export type Verdict = "met" | "unsure" | "missed";

export const CONFIDENCE = 0.9;

/** A single figure in one of these is a count, which no second run would change. */
const COUNTED: readonly Comparison["unit"][] = ["commands", "instantiations", "KiB"];

function pairedRatios({ work, ours, theirs }: Comparison): number[] {
  const lengths = [ours, theirs].flatMap((figure) => (typeof figure === "number" ? [] : [figure.length]));
  if (new Set(lengths).size > 1) throw new Error(`${work}: the two sides ran different numbers of rounds`);
  const at = (figure: Figure, round: number): number =>
    typeof figure === "number" ? figure : (figure[round] as number);
  return Array.from({ length: lengths[0] ?? 1 }, (_, round) => at(ours, round) / at(theirs, round));
}

/**
 * The sign test's interval, which assumes nothing about the shape of the noise. Each round falls below the true median
 * as a coin falls heads, so the binomial distribution says how many may be left out at each end. It takes five rounds.
 */
function intervalOf(values: readonly number[]): Spread["interval"] {
  const sorted = values.toSorted((a, b) => a - b);
  const { length } = sorted;
  let interval: Spread["interval"];
  for (let out = 0, chance = 0.5 ** length, tail = chance; 2 * tail <= 1 - CONFIDENCE; out++) {
    interval = [sorted[out] as number, sorted[length - 1 - out] as number];
    chance *= (length - out) / (out + 1);
    tail += chance;
  }
  return interval;
}

/** Rounds are paired, so that whatever slows the machine for a while slows both sides of a ratio. */
export function spreadOf(row: Comparison): Spread {
  const ratios = pairedRatios(row);
  return { ratio: median(ratios), interval: intervalOf(ratios) };
}

export function verdictOn(row: Comparison): Verdict {
  const { ours, unit, target = Infinity } = row;
  const { ratio, interval } = spreadOf(row);
  const isCount = typeof ours === "number" && COUNTED.includes(unit);
  const [low, high] = interval ?? (isCount ? [ratio, ratio] : [-Infinity, Infinity]);
  if (high <= target) return "met";
  return low > target ? "missed" : "unsure";
}
