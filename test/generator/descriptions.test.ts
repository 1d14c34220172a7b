import { generate } from "reem-ts/generator";
import { expect, test } from "vitest";
import { IMPORTS, projectWith } from "./projects.js";

// Which description each output shows. comments.test.ts has what becomes of the text.

const OUTPUTS = ["generated/types.ts", "generated/store.ts", "contract.md", "contract.py"];

async function generatedFrom(schema) {
  const project = projectWith({ "a.ts": `${IMPORTS}export const a = key(${schema});` });
  const config = { schema: "a.ts", output: "generated", markdown: "contract.md", python: "contract.py" };
  await generate({ cwd: project.root, config });
  return project;
}

test.each(["optional()", "nullable()", "nullish()", "default(1)", "catch(1).readonly().optional()"])(
  "a description reaches every output from under .%s",
  async (wrapper) => {
    const project = await generatedFrom(
      `z.object({ n: z.int().describe("Inner.").${wrapper} }).describe("Whole.").nullable()`,
    );
    for (const text of ["Inner.", "Whole."]) {
      expect(OUTPUTS.filter((file) => project.read(file).includes(text))).toEqual(OUTPUTS);
    }
    expect(project.read("contract.md")).toMatch(/^\| `a` \|.*\| Whole\. \|$/m);
  },
);

test("the outermost description wins, and one option's does not describe a union", async () => {
  const project = await generatedFrom(`z.object({
    n: z.int().describe("Inner.").nullable().describe("Outer."),
    u: z.union([z.int().describe("Option."), z.string()]),
  })`);
  for (const file of OUTPUTS) {
    expect(new Set(project.read(file).match(/(Inner|Outer|Option)\./g)), file).toEqual(new Set(["Outer."]));
  }
});

test.each([
  ["Speed.", "Speed.", "/** Speed. */"],
  ["Speed.\n@deprecated", "Speed.\n@deprecated", "/**\n   * Speed.\n   * @deprecated\n   */"],
  ["Speed.\n@deprecated", "", "/** Speed. */"],
  [
    "Speed.\n@deprecated",
    "Angle.",
    "/**\n   * One of these, by the union's option:\n   * - Speed.\n   * - Angle.\n   */",
  ],
])("the node of a member that options describe as %j and %j", async (first, second, comment) => {
  const option = (kind, text) =>
    `z.object({ kind: z.literal("${kind}"), v: z.int().describe(${JSON.stringify(text)}) })`;
  const project = await generatedFrom(`z.discriminatedUnion("kind", [${option("a", first)}, ${option("b", second)}])`);
  expect(project.read("generated/store.ts")).toContain(`;\n  ${comment}\n  readonly v:`);
});

test("a getter or a shorthand keeps a comment that shares its line", async () => {
  const project = await generatedFrom(
    "((n) => z.object({ /** Kids. */ get kids() { return z.array(z.int()); }, /** Short. */ n }))(z.int())",
  );
  expect(project.read("generated/types.ts").match(/\/\*\* (Kids|Short)\. \*\//g)).toHaveLength(2);
});

test("a comment of stars alone is no description", async () => {
  const project = await generatedFrom("z.object({\n/***/\nn: z.int(), /****/ m: z.int() })");
  expect(project.read("generated/contract.json")).not.toContain('"description"');
});
