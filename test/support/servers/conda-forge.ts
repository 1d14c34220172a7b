import { join } from "node:path";
import type { Binary } from "./binary.js";
import { cached, MACHINE } from "./cache.js";
import { runProgram } from "./run-program.js";

/** A server on conda-forge. Its program has the name of its package. */
export interface CondaServer {
  readonly name: string;
  readonly version: string;
}

export const VALKEY_9: CondaServer = { name: "valkey-server", version: "9.1.0" };
export const REDIS_8: CondaServer = { name: "redis-server", version: "8.8.0" };
/** Too old to use, which is what it is tested for. */
export const REDIS_6: CondaServer = { name: "redis-server", version: "6.2.6" };

export async function hasMicromamba(): Promise<boolean> {
  return runProgram("micromamba", ["--version"]).then(Boolean, () => false);
}

/** The server finds its libraries relative to itself, so it still runs once the cache has moved it into place. */
export async function installFromCondaForge({ name, version }: CondaServer): Promise<Binary> {
  const root = await cached(`${name}-${version}-conda-forge-${MACHINE}`, async (dir, scratch) => {
    await runProgram("micromamba", [
      ...["create", "--quiet", "--yes", "--prefix", dir, "--root-prefix", join(scratch, "micromamba")],
      ...["--override-channels", "--channel", "conda-forge", `${name}==${version}`],
    ]);
  });
  return { path: join(root, "bin", name), modules: [], env: {} };
}
