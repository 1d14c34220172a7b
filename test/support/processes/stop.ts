import type { ChildProcess } from "node:child_process";
import { onTestFinished } from "vitest";

/**
 * Kills a process when the test ends, and waits until it has gone, along with any process that shares its output. Until
 * then one of them may still be writing into a folder that the test is about to remove.
 */
export function stopWithTest(child: ChildProcess): void {
  const closed = new Promise((resolve) => child.once("close", resolve));
  onTestFinished(async () => {
    child.kill("SIGKILL");
    await closed;
  });
}
