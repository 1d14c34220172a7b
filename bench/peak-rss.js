import { existsSync, readFileSync } from "node:fs";

/** The most memory that this process has had, in MiB. On Linux, Node's own figure also counts the parent's at the fork. */
export function peakMiB() {
  const status = existsSync("/proc/self/status") ? readFileSync("/proc/self/status", "utf8") : "";
  return Number(/VmHWM:\s*(\d+)/.exec(status)?.[1] ?? process.resourceUsage().maxRSS) / 1024;
}
