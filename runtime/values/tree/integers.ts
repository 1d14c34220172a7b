/** Whether a number holds it exactly, in which case stored JSON gives it back as a number. */
export function isSafe(value: bigint): boolean {
  return Number.isSafeInteger(Number(value));
}

/** Whether RedisJSON holds it exactly, as a signed or an unsigned integer. */
export function is64Bit(value: bigint): boolean {
  return value >= -(2n ** 63n) && value < 2n ** 64n;
}
