import { messageOf, RELOAD, ReemError, reasonOf } from "../runtime/values/errors.js";
import type { Pulse } from "./calls.js";

/** A gateway keeps these reasons from its pages, in words that are meant for a programmer. */
const WITHHELD: Readonly<Record<string, string>> = {
  CONNECTION: "the server cannot be reached, so nothing was changed",
  OUTCOME_UNKNOWN: "the link was lost before the answer came; look at the value to see whether it was changed",
  SERVER: "the server refused; the terminal that runs reem studio has the reason",
};

/** An error as the page shows it. Its path is left out where it is the one `at` which it is shown. */
export function explain(error: unknown, at?: string): string {
  if (!(error instanceof ReemError)) return messageOf(error);
  return WITHHELD[error.code] ?? withoutReload(error.path === at ? reasonOf(error) : error.message);
}

/** This page has no contract of its own to be out of date. */
export function withoutReload(reason: string): string {
  return reason.replace(`; ${RELOAD}`, "");
}

export function count(number: number, noun?: string): string {
  return `${number.toLocaleString("en-US")}${noun ? ` ${noun}${number === 1 ? "" : "s"}` : ""}`;
}

/** A number to be read at a glance. */
export function brief(value: number, digits = 6): string {
  return String(Number.isInteger(value) || !Number.isFinite(value) ? value : Number(value.toPrecision(digits)));
}

export function byteSize(bytes: number): string {
  const power = Math.min(Math.floor(Math.log10(Math.max(bytes, 1)) / 3), 3);
  return `${brief(bytes / 1000 ** power, 3)} ${["B", "kB", "MB", "GB"][power]}`;
}

export function rateText({ hz }: Pulse): string | undefined {
  return hz ? `${hz >= 10 ? Math.round(hz) : brief(hz, 2)} Hz` : undefined;
}

export function ageText({ ageMs }: Pulse): string | undefined {
  if (ageMs === undefined) return undefined;
  const seconds = ageMs / 1000;
  if (seconds < 10) return `${seconds.toFixed(1)} s`;
  if (seconds < 120) return `${Math.floor(seconds)} s`;
  if (seconds < 2 * 3600) return `${Math.floor(seconds / 60)} min`;
  return seconds < 48 * 3600 ? `${Math.floor(seconds / 3600)} h` : `${Math.floor(seconds / 86_400)} d`;
}

export function clockText(time: number): string {
  return new Date(time).toTimeString().slice(0, 8);
}
