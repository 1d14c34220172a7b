import { existsSync } from "node:fs";
import { mkdir, mkdtemp, rename, rm } from "node:fs/promises";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const ROOT = fileURLToPath(new URL("../../../.cache/", import.meta.url));

/** Ends the name of whatever runs on only one kind of machine. */
export const MACHINE: string = `${process.platform}-${process.arch}`;

export function isCached(name: string): boolean {
  return existsSync(join(ROOT, name));
}

/**
 * The cache directory `name`, filled by `build` the first time. It appears by one rename, so it is either complete or
 * absent, whatever other processes do meanwhile. `scratch` is for downloads, and is removed afterwards.
 */
export async function cached(name: string, build: (dir: string, scratch: string) => Promise<void>): Promise<string> {
  const target = join(ROOT, name);
  if (isCached(name)) return target;
  console.error(`Setting up .cache/${name} (first run only)`);
  await mkdir(ROOT, { recursive: true });
  const scratch = await mkdtemp(join(ROOT, "partial-"));
  try {
    const dir = join(scratch, name);
    await mkdir(dir);
    await build(dir, scratch);
    await rename(dir, target);
  } catch (error) {
    // Another process may have finished first, and its copy is as good.
    if (!isCached(name)) throw error;
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
  return target;
}
