// What one character of a JavaScript pattern matches is found by asking JavaScript, so that case folding, `\s` and
// `\p{…}` need no tables here, and owe nothing to Python's idea of them.

type Range = [first: number, last: number];

const LAST_UNIT = 0xffff;
const LAST_POINT = 0x10ffff;

const alphabets = new Map<string, string>();
const known = new Map<string, string>();

/** Python's spelling of the characters that `atom` matches: code points with the flag `u` or `v`, else UTF-16 units. */
export function characterSet(atom: string, flags: string): string {
  const id = `${flags}/${atom}`;
  const set = known.get(id) ?? spell(atom, flags);
  known.set(id, set);
  return set;
}

export function character(code: number): string {
  const char = String.fromCodePoint(code);
  if (/[ -~]/.test(char)) return char.replace(/[$&()*+\-.?[\\\]^{|}~]/, "\\$&");
  return code > LAST_UNIT ? `\\U${hex(code, 8)}` : `\\u${hex(code, 4)}`;
}

function spell(atom: string, flags: string): string {
  const inside = rangesOf(atom, flags);
  const [only] = inside;
  // A class, since in a lookbehind it must have a length.
  if (!only) return "[^\\s\\S]";
  if (inside.length === 1 && only[0] === only[1]) return character(only[0]);
  const outside = rangesOf(`(?!${atom})[\\s\\S]`, flags);
  if (outside.length === 0) return "[\\s\\S]";
  const list = (ranges: readonly Range[]): string =>
    ranges.map(([first, last]) => character(first) + (last > first ? `-${character(last)}` : "")).join("");
  return outside.length < inside.length ? `[^${list(outside)}]` : `[${list(inside)}]`;
}

function rangesOf(atom: string, flags: string): Range[] {
  // Text that is stored has no lone surrogates.
  const spans: Range[] = /[uv]/.test(flags)
    ? [
        [0, 0xd7ff],
        [0xe000, LAST_UNIT],
        [LAST_UNIT + 1, LAST_POINT],
      ]
    : [[0, LAST_UNIT]];
  const ranges: Range[] = [];
  for (const [first, last] of spans) {
    const width = first > LAST_UNIT ? 2 : 1;
    for (const run of alphabet(first, last).matchAll(new RegExp(`(?:${atom}){1,4096}`, `${flags}g`))) {
      const start = first + run.index / width;
      const end = start + run[0].length / width - 1;
      const previous = ranges.at(-1);
      if (previous?.[1] === start - 1) previous[1] = end;
      else ranges.push([start, end]);
    }
  }
  return ranges;
}

function alphabet(first: number, last: number): string {
  const id = `${first}-${last}`;
  const text =
    alphabets.get(id) ?? Array.from({ length: last - first + 1 }, (_, i) => String.fromCodePoint(first + i)).join("");
  alphabets.set(id, text);
  return text;
}

function hex(code: number, digits: number): string {
  return code.toString(16).padStart(digits, "0");
}
