import { createHash } from "node:crypto";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { cached } from "./cache.js";
import { pip } from "./pip.js";
import { runProgram } from "./run-program.js";

const REQUIREMENTS = fileURLToPath(new URL("python/requirements.txt", import.meta.url));

/**
 * The interpreter of a virtualenv that holds Python REEM. The cache moves the virtualenv after building it, which
 * breaks the scripts in its bin directory: run tools as `python -m mypy`.
 */
export async function installVirtualenv(): Promise<string> {
  // A virtualenv only links to its base interpreter, so another interpreter needs another virtualenv.
  const base = await runProgram("python3", ["-c", "import sys; print(sys.base_prefix, sys.version)"]);
  const hash = createHash("sha256")
    .update(await readFile(REQUIREMENTS))
    .update(base)
    .digest("hex");
  const virtualenv = await cached(`python-${hash.slice(0, 12)}`, async (dir) => {
    await runProgram("python3", ["-m", "venv", dir]);
    await pip(join(dir, "bin", "python"), ["install", "--no-compile", "--requirement", REQUIREMENTS]);
  });
  return join(virtualenv, "bin", "python");
}
