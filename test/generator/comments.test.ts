import { generate } from "reem-ts/generator";
import { expect, test } from "vitest";
import { IMPORTS, projectWith } from "./projects.js";

async function generatedWith(comment) {
  const project = projectWith({
    "schema/a.ts": `${IMPORTS}export const a = key(z.object({\n/**\n * ${comment.join("\n * ")}\n */\nspeed: z.int() }));`,
  });
  await generate({
    cwd: project.root,
    config: { schema: "schema/a.ts", output: "generated", markdown: "contract.md" },
  });
  return project;
}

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
  const project = await generatedWith(lines);

  const { speed } = JSON.parse(project.read("generated/contract.json")).$defs.A.properties;
  expect(speed.description.split("\n")).toEqual(lines);
  expect(project.read("generated/types.ts")).toContain(lines.join("\n   * "));
});

test("so does the text of a tag that holds a link, or that repeats another", async () => {
  const lines = [
    "@example go(1)",
    "@example",
    "go(1)",
    "@remarks",
    "- Set by {@link a | the robot}.",
    "- Never below 0.",
  ];
  const { description } = JSON.parse((await generatedWith(lines)).read("generated/contract.json")).$defs.A.properties
    .speed;
  expect(description.split("\n")).toEqual(lines);
});

test("a link stays as it was written, whether or not its target is known", async () => {
  const links = [
    "a",
    "a the robot",
    "a|the robot again",
    "nothing",
    "Date.now()|now",
    "https://example.com/x|the manual",
  ];
  const lines = [...links.map((link) => `See {@link ${link}}.`), "@see {@linkcode a | the key}"];
  const project = await generatedWith(["{@link a | over", "two lines}", ...lines]);
  const { description } = JSON.parse(project.read("generated/contract.json")).$defs.A.properties.speed;
  expect(description.split("\n")).toEqual(["{@link a | over two lines}", ...lines]);
});

test("the Markdown reference keeps the lines of a fenced example, as text", async () => {
  const lines = ["Set it", "like this:", "```ts", "if (a | b) {", "  go(<b>1</b>);", "", "}", "```", "Then wait."];
  const reference = (await generatedWith(lines)).read("contract.md");
  expect(reference).toContain(
    "| Set it like this:<br>`if (a \\| b) {`<br>&nbsp;&nbsp;`go(<b>1</b>);`<br><br>`}`<br>Then wait. |",
  );
});

test("so does a type's own section, where a pipe in code needs no backslash", async () => {
  const description = JSON.stringify("One | two.\r\n```\r\na | b\r\n`{{c}}`\r\n```\r\n```\r\n# Never closed");
  const project = projectWith({
    "a.ts": `${IMPORTS}export const A = z.int().describe(${description});\nexport const a = key(A);`,
  });
  await generate({ cwd: project.root, config: { schema: "a.ts", output: "generated", markdown: "contract.md" } });
  expect(project.read("contract.md").split("### A\n\n")[1].split("\n\n").slice(0, 3)).toEqual([
    "One \\| two.",
    "`a | b`<br>\\`\\{\\{c\\}\\}\\`",
    "\\`\\`\\` \\# Never closed",
  ]);
});
