import { resolve } from "node:path";
import { findUp } from "./files.js";

const CONFIG_NAMES = ["ts", "mts", "cts", "js", "mjs", "cjs"].map((extension) => `reem.config.${extension}`);

/** The nearest config at or above `cwd`. Asking loads neither zod nor tsx. */
export function findConfig(cwd: string): string | undefined {
  return findUp(resolve(cwd), CONFIG_NAMES);
}
