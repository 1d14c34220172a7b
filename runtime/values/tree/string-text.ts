// biome-ignore lint/suspicious/noControlCharactersInRegex: they are what JSON escapes
const ESCAPED = /["\\[\]{}\u0000-\u001f]/;

/** The most that one UTF-16 unit takes, as `\u0022` does. */
export const MAX_ESCAPE_LENGTH = 6;

/** The colon is looked for apart, since an anchor in the pattern halves the speed of its scan. */
function needsEscape(text: string): boolean {
  return text[0] === ":" || ESCAPED.test(text);
}

/**
 * A JSON string with no raw bracket, quote or leading colon inside it. In such "tidy" text every one of those is
 * structure, which lets `lua/json-text.lua` skip whole values at the speed of a C loop.
 */
export function stringText(text: string): string {
  if (!needsEscape(text)) return `"${text}"`;
  // Each quote has its backslash already. Plain replacements are many times faster than one with a function.
  let inner = JSON.stringify(text).slice(1, -1);
  if (text.includes('"')) inner = inner.replace(/"/g, "u0022");
  if (text.includes("[")) inner = inner.replace(/\[/g, "\\u005b");
  if (text.includes("]")) inner = inner.replace(/\]/g, "\\u005d");
  if (text.includes("{")) inner = inner.replace(/\{/g, "\\u007b");
  if (text.includes("}")) inner = inner.replace(/\}/g, "\\u007d");
  return text[0] === ":" ? `"\\u003a${inner.slice(1)}"` : `"${inner}"`;
}

/** For each ASCII character, how much longer it is when escaped. */
const GROWTH: Uint8Array = Uint8Array.from({ length: 128 }, (_, code) => {
  return stringText(` ${String.fromCharCode(code)}`).length - 4;
});

/** The length of `stringText(text)`, without making it. */
export function stringTextLength(text: string): number {
  if (!needsEscape(text)) return text.length + 2;
  let length = text.length + 2 + (text[0] === ":" ? MAX_ESCAPE_LENGTH - 1 : 0);
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    if (code < 128) length += GROWTH[code] as number;
  }
  return length;
}
