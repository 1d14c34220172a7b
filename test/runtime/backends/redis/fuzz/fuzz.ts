import { Dice } from "../../../../support/dice.js";
import { seeded } from "../../../../support/random.js";

export function diceFor(seed: number): Dice {
  const random = seeded(seed);
  // Neighbouring seeds start out alike.
  for (let i = 0; i < 3; i++) random();
  return new Dice(random);
}

/** Overwrites, inserts, removes or cuts off, once or a few times. */
export function damage(dice: Dice, whole: Buffer, insertions: Buffer[]): Buffer {
  let bytes = whole;
  do {
    const at = dice.below(Math.min(bytes.length + 1, dice.pick([20, Infinity])));
    const added = dice.pick([Buffer.alloc(0), Buffer.of(dice.below(256)), dice.pick(insertions)]);
    const removed = dice.pick([0, 0, 1, 1, 2, bytes.length]);
    bytes = Buffer.concat([bytes.subarray(0, at), added, bytes.subarray(at + removed)]);
  } while (dice.oneIn(3));
  return bytes;
}

/** Runs `RUNS` cases, or else `runs`. Case n of seed s is the first case of seed s + n. Returns what they counted. */
export async function fuzz(runs: number, body: (dice: Dice, count: (what: string) => void) => void | Promise<void>) {
  const counts: Record<string, number> = {};
  const count = (what: string) => {
    counts[what] = (counts[what] ?? 0) + 1;
  };
  const first = Number(process.env.SEED ?? 1);
  for (let seed = first; seed < first + Number(process.env.RUNS ?? runs); seed++) {
    count("runs");
    try {
      await body(diceFor(seed), count);
    } catch (cause) {
      throw new Error(`it fails with SEED=${seed} RUNS=1`, { cause });
    }
  }
  if (process.env.RUNS) console.log(JSON.stringify(counts));
  return counts;
}

/** A run of a size that the user chose takes as long as it takes. */
export const TIMEOUT = process.env.RUNS ? { timeout: 0 } : {};
