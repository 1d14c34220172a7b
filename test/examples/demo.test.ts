import { expect, test } from "vitest";
import { runScript } from "../support/processes/run.js";
import { describeWith } from "../support/servers/suites.js";

describeWith(["plain"], "the demo", () => {
  test("runs on a real server, and ends by itself", async () => {
    const { code, stdout, stderr } = await runScript("examples/demo/main.ts");
    expect([code, stderr]).toEqual([0, ""]);
    expect(stdout).toContain("through redis://127.0.0.1:");
    expect(stdout).toMatch(/the processor saw (\d+)\.\nThe actuator carried out \1 commands/);
  });
});
