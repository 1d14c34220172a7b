const ISO = /^((?:[+-]\d\d)?\d{4}-\d\d-\d\d)[Tt ](\d\d:\d\d)(?::(\d\d)(?:[.,](\d+))?)?([Zz]|[+-]\d\d(?::?\d\d)?)?$/;

/** Reads ISO 8601 as JavaScript and Python write it, or says what is wrong. Digits past the millisecond are dropped. */
export function parseDate(text: string): Date | string {
  const [, day, time, seconds = "00", fraction = "", zone] = ISO.exec(text) ?? [];
  if (!day) return "a date is stored as ISO 8601 text, such as 2024-01-01T10:00:00Z";
  if (!zone) return "it has no time zone, so the instant is unknown; in Python, write datetime.now(timezone.utc)";
  const offset = /z/i.test(zone) ? "Z" : `${zone.slice(0, 3)}:${zone.slice(3).replace(":", "") || "00"}`;
  const date = new Date(`${day}T${time}:${seconds}.${fraction.padEnd(3, "0").slice(0, 3)}${offset}`);
  // V8 rolls the 30th of February over into March.
  const exists = !Number.isNaN(date.getTime()) && new Date(`${day}T00:00Z`).getUTCDate() === Number(day.slice(-2));
  return exists ? date : "there is no such date";
}
