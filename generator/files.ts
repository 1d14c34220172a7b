import { existsSync, type Stats, statSync } from "node:fs";
import { dirname, join, relative, sep } from "node:path";
import { noteInput } from "./inputs.js";

/** The first of `names` in `folder` or, failing that, in the nearest folder above it. */
export function findUp(folder: string, names: readonly string[]): string | undefined {
  const paths = names.map((name) => join(folder, name));
  paths.forEach(noteInput);
  const found = paths.find((path) => existsSync(path));
  return found ?? (dirname(folder) === folder ? undefined : findUp(dirname(folder), names));
}

/** With forward slashes on every system, so that output is the same on all. */
export function relativePath(from: string, to: string): string {
  return relative(from, to).split(sep).join("/");
}

/** Undefined if nothing is there, as for a path that goes on below a file. */
export function statsOf(path: string): Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}
