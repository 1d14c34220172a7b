import { relativePath } from "../generator/files.js";
import { messageOf } from "../runtime/errors.js";

/** Text that a terminal will show and not obey. */
export function printable(text: string): string {
  return text.replace(/(?![\n\t])\p{Cc}/gu, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

export function print(text: string): void {
  console.log(printable(text));
}

export function printError(error: unknown): void {
  console.error(printable(`error: ${messageOf(error)}`));
}

export function shortPath(file: string): string {
  return relativePath(process.cwd(), file);
}
