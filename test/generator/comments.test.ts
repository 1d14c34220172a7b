import { generate } from "reem-ts/generator";
import { expect, test } from "vitest";
import { IMPORTS, projectWith } from "./projects.js";

test("a tag's text starts on the line where it was written", async () => {
  const lines = [
    "Speed.",
    "@example",
    "```ts",
    "go(1)",
    "```",
    "@example go(2)",
    "@handler",
    "def stop():",
    "@internal",
  ];
  const project = projectWith({
    "schema/a.ts": `${IMPORTS}export const a = key(z.object({\n/**\n * ${lines.join("\n * ")}\n */\nspeed: z.int() }));`,
  });
  await generate({ cwd: project.root, config: { schema: "schema/a.ts", output: "generated" } });

  const { speed } = JSON.parse(project.read("generated/contract.json")).$defs.A.properties;
  expect(speed.description.split("\n")).toEqual(lines);
  expect(project.read("generated/types.ts")).toContain(lines.join("\n   * "));
});
