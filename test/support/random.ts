/** Numbers from 0 up to 1, the same for the same seed. */
export function seeded(seed: number): () => number {
  let state = BigInt(seed);
  return () => {
    state = BigInt.asUintN(64, state * 6364136223846793005n + 1442695040888963407n);
    return Number(state >> 11n) / 2 ** 53;
  };
}

/** Doubles with all their digits in use: half of them of everyday size, and half from the whole range. */
export function randomDoubles(seed: number, count: number): number[] {
  const random = seeded(seed);
  return Array.from({ length: count }, (_, i) => (random() - 0.5) * 10 ** ((random() - 0.5) * (i % 2 ? 8 : 610)));
}
