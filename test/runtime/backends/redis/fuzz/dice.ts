import { seeded } from "../../../../support/random.js";

export class Dice {
  readonly #random: () => number;

  constructor(seed: number) {
    this.#random = seeded(seed);
    // Neighbouring seeds start out alike.
    for (let i = 0; i < 3; i++) this.#random();
  }

  below(end: number): number {
    return Math.floor(this.#random() * end);
  }

  oneIn(count: number): boolean {
    return this.below(count) === 0;
  }

  pick<T>(...items: T[]): T {
    return items[this.below(items.length)] as T;
  }

  some<T>(most: number, make: () => T): T[] {
    return Array.from({ length: this.below(most + 1) }, make);
  }

  /** Overwrites, inserts, removes or cuts off, once or a few times. */
  damage(whole: Buffer, insertions: Buffer[]): Buffer {
    let bytes = whole;
    do {
      const at = this.below(Math.min(bytes.length + 1, this.pick(20, Infinity)));
      const added = this.pick(Buffer.alloc(0), Buffer.of(this.below(256)), this.pick(...insertions));
      const removed = this.pick(0, 0, 1, 1, 2, bytes.length);
      bytes = Buffer.concat([bytes.subarray(0, at), added, bytes.subarray(at + removed)]);
    } while (this.oneIn(3));
    return bytes;
  }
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
      await body(new Dice(seed), count);
    } catch (cause) {
      throw new Error(`it fails with SEED=${seed} RUNS=1`, { cause });
    }
  }
  if (process.env.RUNS) console.log(JSON.stringify(counts));
  return counts;
}

/** A run of a size that the user chose takes as long as it takes. */
export const TIMEOUT = process.env.RUNS ? { timeout: 0 } : {};
