import { generate } from "reem-ts/generator";
import { expect, test } from "vitest";
import { IMPORTS, projectWith, scratchProject } from "./projects.js";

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
  const project = await generatedWith(lines);
  const { description } = JSON.parse(project.read("generated/contract.json")).$defs.A.properties.speed;
  expect(description.split("\n")).toEqual(lines);
});

test.each([
  ["a scoped package", ["Install @acme/robot first."]],
  ["decorators", ["```python", "class A:", "    @property", "    def x(self): ...", "", '    @app.route("/x")', "```"]],
  ["a line that ends with a link", ["Old.", "", "@deprecated use {@link a}", "instead"]],
  ["tags with types", ["@see a.b", "@param {number} [gain=2] - the gain", "@returns {string} thing"]],
  ["a link over two lines", ["{@link a | over", "two lines}"]],
  ["a list", ["* one", "  * two"]],
])("a comment with %s stays as it was written", async (_, lines) => {
  const { description } = JSON.parse((await generatedWith(lines)).read("generated/contract.json")).$defs.A.properties
    .speed;
  expect(description.split("\n")).toEqual(lines);
});

test("the Markdown reference makes no link of an address, which its escapes would spoil", async () => {
  const project = await generatedWith(["https://example.com/a_b www.example.com/a_b a_b@example.com"]);
  expect(project.read("contract.md")).toContain(
    String.raw`| https\://example.com/a\_b www\.example.com/a\_b a\_b\@example.com |`,
  );
});

test("the Markdown reference shows backticks and tabs in an example as code", async () => {
  const project = await generatedWith(["````md", "```", "\tsay(`hi`)", "```", "````"]);
  expect(project.read("contract.md")).toContain(
    "| ```` ``` ````<br>&nbsp;&nbsp;&nbsp;&nbsp;`` say(`hi`) ``<br>```` ``` ```` |",
  );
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

test("a member of an interface inherits the comment that it has in its base", async () => {
  const project = projectWith({
    "a.ts": `${IMPORTS}interface Base {\n/** From the base. */\nn: number }\ninterface Own extends Base { n: number }
      export const a = key(z.object({ n: z.number() }) as z.ZodType<Own>);`,
  });
  await generate({ cwd: project.root, config: { schema: "a.ts", output: "generated" } });
  expect(project.read("generated/types.ts")).toContain("/** From the base. */");
});

test.each([
  ["text on its first line", "/** Set:\n * a:\n *   b: 1\n */", "Set:\na:\n  b: 1"],
  ["a hanging indent", "/** One\n *  two */", "One\ntwo"],
  ["no stars of its own", "/**\n  List:\n  * a\n  * b\n*/", "List:\n* a\n* b"],
  ["a frame of stars", "/*******\n * Banner\n *******/", "Banner"],
])("a comment with %s loses only its margin", async (_, comment, text) => {
  const project = projectWith({ "a.ts": `${IMPORTS}${comment}\nexport const a = key(z.int());` });
  await generate({ cwd: project.root, config: { schema: "a.ts", output: "generated" } });
  expect(JSON.parse(project.read("generated/contract.json")).entries.a.description).toBe(text);
});

test("the Markdown reference knows a fence that is indented, or of tildes", async () => {
  const project = await generatedWith(["Steps", "  ```sh", "  a", "  ```", "~~~", "b", "~~~"]);
  expect(project.read("contract.md")).toContain("| Steps<br>&nbsp;&nbsp;`a`<br>`b` |");
});

test("a description is no directive to the compiler", async () => {
  const project = scratchProject({
    "schema.ts": `${IMPORTS}export const a = key(z.object({ n: z.int().describe("@ts-expect-error no") }));`,
  });
  await project.generate();
  expect(project.errors()).toEqual([]);
});
