import { createInterface } from "node:readline";
import { relativePath } from "../generator/files.js";
import type { Status } from "../runtime/backend.js";
import { messageOf, ReemError } from "../runtime/values/errors.js";
import type { Progress } from "./data/names.js";
import { printable, printableLine } from "./formats/printable.js";

export { printable };

// Results go to stdout and all else to stderr. Whatever is printed passes through here, to be escaped.

const COLORS = { red: 31, yellow: 33, cyan: 36, dim: 2 } as const;
const CLEAR_LINE = "\r\x1b[K";
const PROGRESS_EVERY_MS = { terminal: 100, log: 5000 } as const;

let progressShownAt = -Infinity;
let progressIsOnScreen = false;

function isTerminal(stream: NodeJS.WriteStream): boolean {
  return stream.isTTY && process.env.TERM !== "dumb";
}

function paint(stream: NodeJS.WriteStream, color: keyof typeof COLORS, text: string): string {
  return isTerminal(stream) && !process.env.NO_COLOR ? `\x1b[${COLORS[color]}m${text}\x1b[0m` : text;
}

function writeLine(stream: NodeJS.WriteStream, line: string): void {
  clearProgress();
  stream.write(`${line}\n`);
}

export function print(text: string): void {
  writeLine(process.stdout, printable(text));
}

export function printJson(value: unknown): void {
  print(JSON.stringify(value));
}

/** One line about a path. */
export function printAt(path: string, text: string): void {
  writeLine(process.stdout, `${paint(process.stdout, "cyan", printableLine(path))}: ${printableLine(text)}`);
}

/** Rows in columns. A column that is empty throughout takes no room. */
export function printTable(rows: readonly (readonly string[])[]): void {
  const cells = rows.map((row) => row.map(printableLine));
  const widths = (cells[0] ?? []).map((_, i) => cells.reduce((most, row) => Math.max(most, row[i]?.length ?? 0), 0));
  for (const row of cells) {
    const padded = widths.flatMap((width, i) => (width > 0 ? [(row[i] ?? "").padEnd(width)] : []));
    print(padded.join("  ").trimEnd());
  }
}

export function printNote(text: string): void {
  writeLine(process.stderr, paint(process.stderr, "dim", printableLine(text)));
}

export function printWarning(text: string): void {
  writeLine(process.stderr, `${paint(process.stderr, "yellow", "warning:")} ${printable(text)}`);
}

export function printError(error: unknown): void {
  // An error about a path may quote stored text, and has no lines of its own.
  const show = error instanceof ReemError && error.path !== undefined ? printableLine : printable;
  writeLine(process.stderr, `${paint(process.stderr, "red", "error:")} ${show(withoutPasswords(messageOf(error)))}`);
}

/** For a command that outlasts an outage. */
export function printStatus(status: Status, cause?: Error): void {
  if (status === "reconnecting") printWarning(`lost the server (${cause?.message}); reconnecting`);
  if (status === "connected") printNote("the server is back");
}

export function canAsk(): boolean {
  return process.stdin.isTTY && process.stderr.isTTY;
}

/** Only "y" or "yes" agrees. The terminal edits the line itself, so Ctrl-C stays a signal. */
export async function confirm(question: string): Promise<boolean> {
  clearProgress();
  process.stderr.write(`${printableLine(question)} [y/N] `);
  for await (const line of createInterface({ input: process.stdin })) return /^y(es)?$/i.test(line.trim());
  process.stderr.write("\n");
  return false;
}

/** A mistyped call is quoted back, and may have a URL in any of its words, or a guess such as --password=x. */
export function withoutPasswords(text: string): string {
  return text.replace(/(:\/\/).*@/g, "$1***@").replace(/(unknown option '[^=']*=).*'/, "$1***'");
}

/** One line that is rewritten on a terminal, and a line every few seconds in a log. */
export const showProgress: Progress = (message) => {
  const inPlace = isTerminal(process.stderr);
  if (performance.now() - progressShownAt < PROGRESS_EVERY_MS[inPlace ? "terminal" : "log"]) return;
  progressShownAt = performance.now();
  progressIsOnScreen = inPlace;
  process.stderr.write(inPlace ? CLEAR_LINE + message : `${message}\n`);
};

export function clearProgress(): void {
  if (progressIsOnScreen) process.stderr.write(CLEAR_LINE);
  progressIsOnScreen = false;
}

export function shortPath(file: string): string {
  return relativePath(process.cwd(), file);
}
