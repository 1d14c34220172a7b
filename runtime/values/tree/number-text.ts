// RedisJSON 2 does not round decimal text correctly: it turns the digits into a double, then divides or multiplies by
// a power of ten. One random double in nine comes back a bit off. Its output is exact, so a number survives if we pick,
// among the spellings that mean it, one that this method also gets right.

const POWERS: readonly number[] = Array.from({ length: 309 }, (_, exponent) => Number(`1e${exponent}`));

function scale(digits: number, exponent: number): number {
  if (exponent < -308) return scale(digits / 1e308, exponent + 308);
  const power = POWERS[Math.abs(exponent)] ?? Infinity;
  return exponent < 0 ? digits / power : digits * power;
}

/** Whether RedisJSON reads the JSON number `text` as `value`. */
export function survives(text: string, value: number): boolean {
  const e = Math.max(text.indexOf("e"), text.indexOf("E"));
  const mantissa = e < 0 ? text : text.slice(0, e);
  const point = mantissa.indexOf(".");
  const digits = Number(point < 0 ? mantissa : mantissa.slice(0, point) + mantissa.slice(point + 1));
  const exponent = (e < 0 ? 0 : Number(text.slice(e + 1))) - (point < 0 ? 0 : mantissa.length - point - 1);
  return Math.abs(digits) < 2 ** 64 && scale(digits, exponent) === value;
}

/**
 * JSON text that every parser, RedisJSON's included, reads as exactly `value`. A few doubles in a thousand have none;
 * the script corrects those after storing them.
 */
export function exactText(value: number): string | undefined {
  if (Number.isSafeInteger(value)) return Object.is(value, -0) ? "-0.0" : String(value);
  // Bare digits past the safe integers would be read back as a bigint.
  const shortest = Number.isInteger(value) ? value.toExponential() : String(value);
  if ((shortest.length <= 16 && !shortest.includes("e")) || survives(shortest, value)) return shortest;

  const magnitude = Math.abs(value);
  const leading = Math.floor(Math.log10(magnitude));
  for (let exponent = leading - 15; exponent >= leading - 19; exponent--) {
    const near = Math.round(exponent < -308 ? scale(magnitude * 1e308, -exponent - 308) : scale(magnitude, -exponent));
    const gap = Math.max(1, near * 2 ** -53);
    for (const digits of [near, Math.round(near + gap * 1.01), Math.round(near - gap * 1.01)]) {
      if (!(digits < 2 ** 64) || scale(digits, exponent) !== magnitude) continue;
      const whole = BigInt(digits).toString();
      const text = `${value < 0 ? "-" : ""}${whole[0]}.${whole.slice(1)}e${exponent + whole.length - 1}`;
      if (Number(text) === value) return text;
    }
  }
  return undefined;
}
