import { spawn } from "node:child_process";

// `read` returns when the pipe closes, which the system does however this process ends. An "exit" listener would miss
// signals, and test runners end their workers with signals.
const SCRIPT = 'read _; kill -9 "$1"; [ -z "$2" ] || rm -rf "$2"';

/**
 * Kills `pid` and removes `dir` once this process is gone. Call the returned function as soon as `pid` has exited,
 * because the system may give its id to another process.
 */
export function killWithParent(pid: number, dir: string | undefined): () => void {
  // Windows already ends a child with its parent.
  if (process.platform === "win32") return () => {};
  const watchdog = spawn("/bin/sh", ["-c", SCRIPT, "reem-watchdog", String(pid), dir ?? ""], {
    stdio: ["pipe", "ignore", "ignore"],
    // Out of our process group, so that it outlives Ctrl-C.
    detached: true,
    env: { PATH: "/usr/bin:/bin" },
  });
  watchdog.on("error", (error) => process.emitWarning(`process ${pid} may outlive this one: ${error.message}`));
  watchdog.unref();
  return () => void watchdog.kill("SIGKILL");
}
