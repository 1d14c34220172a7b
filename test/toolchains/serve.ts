import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { killWithParent } from "../../testing/watchdog.js";
import type { Project } from "../package/project.js";
import { freePort, until } from "../support/servers/index.js";

/** Starts a tool's web server on a free loopback port, and resolves when `path` answers. `args` must name the host. */
export async function serve(project: Project, bin: string, args: string[], path: string, env: NodeJS.ProcessEnv = {}) {
  const port = await freePort();
  const child = spawn(process.execPath, [join(project.modules, ".bin", bin), ...args, "--port", String(port)], {
    cwd: project.root,
    env: { ...process.env, ...env },
    stdio: ["ignore", "ignore", "inherit"],
  });
  const exited = once(child, "exit").then(killWithParent(child.pid as number, undefined));
  const stop = () => {
    child.kill("SIGKILL");
    return exited;
  };
  const url = `http://127.0.0.1:${port}`;
  await until(() => fetch(url + path), `${bin} to listen`, 120_000).catch(async (error) => {
    await stop();
    throw error;
  });
  return { url, [Symbol.asyncDispose]: stop };
}
