import { expect, test } from "vitest";
import { inputFromArgument } from "../../cli/set/input.js";
import { until } from "../support/servers/index.js";
import { REEM, workspace } from "./reem.js";

const LINE = `${"x".repeat(1_000_000)}\n`;

/** Its config and its schema both leave a timer running. */
const project = (more = "") =>
  workspace("memory://", {
    "reem.config.ts": 'setInterval(() => {}, 1000);\nexport default { schema: "schema.ts", output: "generated" };',
    "schema.ts": `import { key } from "reem-ts/schema";
      import { z } from "zod";
      setInterval(() => {}, 1000);
      export const robotState = key(z.object({ v: z.number() }), { name: "ROBOT_STATE" });
      export const k = key(z.literal(-1000));
      ${more}`,
  });

test("generate and breaking exit though a timer is running, with all their output", async () => {
  const { reem } = project(`console.log("x".repeat(${LINE.length - 1}));`);
  const generated = await reem("generate");
  expect(generated.code).toBe(0);
  expect(generated.stdout.replace(LINE, "")).toMatch(/^wrote .*contract\.json\n$/s);
  const compared = await reem("breaking", "--against", "generated/contract.json", "--json");
  expect(JSON.parse(compared.stdout.replace(LINE, ""))).toMatchObject({ ok: true });
});

test("set takes -1E3 for a value, and options after it for options", async () => {
  const result = await project().reem("set", "k", "-1E3", "--json");
  expect(result).toEqual({ code: 0, stdout: '{"path":"k","published":false}\n', stderr: "" });
});

test.each([
  [".5", "did you mean 0.5?"],
  ["-.5", "did you mean -0.5?"],
  ["+5.", "did you mean 5?"],
  ["007", "did you mean 7?"],
  ["1,5", "did you mean 1.5?"],
  ["1,500", "did you mean 1.500 or 1500?"],
  ["1.234,5", "did you mean 1234.5?"],
  ["1_000", "did you mean 1000?"],
  ["0x1F", "did you mean 31?"],
  ["1,2,3", "did you mean '[1, 2, 3]'?"],
  ["True", "did you mean true?"],
  ["None", "did you mean null?"],
  ["-Infinity", "JSON has no NaN or Infinity"],
  ["[1, .5]", "a digit on each side of a point"],
  ["10.0.0.1", "text needs quotes"],
])("the value %s gets the advice: %s", (text, advice) => {
  expect(() => inputFromArgument(text)).toThrow(advice);
});

test("every command that takes a name suggests the Redis name of an export", async () => {
  const { reem, start } = project();
  const calls = [
    ["get", "robotState.v"],
    ["set", "robotState.v", "1"],
    ["ls", "robot_state"],
    ["verify", "robotState"],
  ];
  const hint = "did you mean ROBOT_STATE, the Redis name of robotState?";
  for (const call of calls)
    expect(await reem(...call)).toMatchObject({ code: 1, stderr: expect.stringContaining(hint) });
  const { output } = start([...REEM, "watch", "robotState"]);
  await until(() => output.stderr.includes("listening"), "watch to start");
  expect(output.stderr).toContain(hint);
});
