// Besides the control characters: line separators, which end a comment in JavaScript, and marks that reorder text.
const OBEYED = /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu;

/** The same escape works in a JSON string and in a TypeScript one, so neither changes its meaning. */
function escaped(char: string): string {
  return `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`;
}

/** Text that a terminal will show and not obey. It keeps its lines. */
export function printable(text: string): string {
  return text.replace(OBEYED, (char) => (char === "\n" || char === "\t" ? char : escaped(char)));
}

/** For stored text, which must not pass for a further line or column of ours. */
export function printableLine(text: string): string {
  return text.replace(OBEYED, escaped);
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

const MAX_LISTED = 10;

/** The first few names, and how many more there are. `whereAll` says where to find those. */
export function someOf(names: readonly string[], whereAll?: string): string {
  const more = names.length - MAX_LISTED;
  const rest = more > 0 ? ` and ${more} more${whereAll ? ` (${whereAll})` : ""}` : "";
  return names.slice(0, MAX_LISTED).join(", ") + rest;
}
