import { readFileSync } from "node:fs";
import { statsOf } from "../files.js";
import { noteInput } from "../inputs.js";

// The files as the compiler is shown them.

export function fileExists(path: string): boolean {
  noteInput(path);
  return statsOf(path)?.isDirectory() === false;
}

export function readFile(path: string): string | undefined {
  return fileExists(path) ? readFileSync(path, "utf8").replace(/^\uFEFF/, "") : undefined;
}

export function directoryExists(path: string): boolean {
  if (statsOf(path)?.isDirectory()) return true;
  // The compiler looks for no file in a missing folder, so the folder stands for them.
  noteInput(path);
  return false;
}
