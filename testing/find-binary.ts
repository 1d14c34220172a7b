import { accessSync, constants, statSync } from "node:fs";
import { delimiter, resolve } from "node:path";

/** The path of `redis-server` on PATH, else of `valkey-server`. */
export function findBinary(): string | undefined {
  const dirs = (process.env.PATH ?? "").split(delimiter).filter((dir) => dir !== "");
  const extension = process.platform === "win32" ? ".exe" : "";
  return ["redis-server", "valkey-server"]
    .flatMap((name) => dirs.map((dir) => resolve(dir, name + extension)))
    .find(isExecutable);
}

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}
