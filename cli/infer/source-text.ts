import { quote } from "../../runtime/values/path.js";
import { printableLine } from "../formats/printable.js";

// Stored text becomes code only through the functions here.

/** What a call may take up on one line. It leaves room for the names and the indentation before it. */
const WIDTH = 80;

export function stringLiteral(text: string): string {
  return printableLine(quote(text));
}

export function propertyName(name: string): string {
  return /^[A-Za-z_$][\w$]*$/.test(name) ? name : stringLiteral(name);
}

export function comment(text: string): string {
  return `// ${printableLine(text)}`;
}

function isComment(text: string): boolean {
  return text.startsWith("// ");
}

/** Items between brackets, on one line if they fit. A comment gets a line of its own. */
export function bracketed(open: string, items: readonly string[], close: string): string {
  const pad = open.endsWith("{") && items.length > 0 ? " " : "";
  const line = open + pad + items.join(", ") + pad + close;
  if (line.length <= WIDTH && !line.includes("\n") && !items.some(isComment)) return line;
  const lines = items.map((item) => (isComment(item) ? item : `${item},`));
  return `${open}\n  ${lines.join("\n").replaceAll("\n", "\n  ")}\n${close}`;
}
