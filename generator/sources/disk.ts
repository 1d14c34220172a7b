import { readFileSync, statSync } from "node:fs";
import { noteInput } from "../inputs.js";

// The files as the compiler is shown them.

export function fileExists(path: string): boolean {
  noteInput(path);
  return kindOf(path) === "file";
}

export function readFile(path: string): string | undefined {
  return fileExists(path) ? readFileSync(path, "utf8").replace(/^\uFEFF/, "") : undefined;
}

export function directoryExists(path: string): boolean {
  if (kindOf(path) === "folder") return true;
  // The compiler looks for no file in a missing folder, so the folder stands for them.
  noteInput(path);
  return false;
}

function kindOf(path: string): "file" | "folder" | undefined {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    return stats && (stats.isDirectory() ? "folder" : "file");
  } catch {
    // Such as a path that goes on below a file.
    return undefined;
  }
}
