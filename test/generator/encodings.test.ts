import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { loadBaseline } from "../../generator/breaking/baseline.js";
import { loadDeclarations } from "../../generator/declarations.js";
import { openProject } from "../../generator/project.js";
import { ROOT } from "../support/compiler.js";
import { projectWith } from "./project.js";
import { IMPORTS, scratchProject } from "./projects.js";

const ENUM = `${IMPORTS}export const Mode = z.enum(["arrêt"]);\n`;
const SCHEMA = `${IMPORTS}import { Mode } from "./mode.js";\nexport const mode = key(Mode);\n`;
const TSCONFIG = JSON.stringify({ extends: "../../tsconfig.json", include: ["."] });
const CONFIG = 'export default { schema: "schema.ts", output: "generated" };';

const legacy = (text) => Buffer.from(text, "latin1");
const utf16 = (text) => Buffer.from(`\ufeff${text}`, "utf16le");
const LEGACY = /line 3 is not valid utf-8; save the file as UTF-8 .*Windows-1252/;
const UTF16 = /it is UTF-16; save it as UTF-8/;
const COMMONJS = { "package.json": '{ "type": "commonjs" }' };

test.each([
  ["schema.ts", LEGACY, legacy(`${ENUM}export const mode = key(Mode);`), {}],
  ["mode.ts", LEGACY, legacy(ENUM), {}],
  ["mode.ts", LEGACY, legacy(ENUM), COMMONJS],
  ["schema.ts", UTF16, utf16(SCHEMA), {}],
  ["schema.ts", UTF16, utf16(SCHEMA).swap16().subarray(2), {}],
  ["mode.ts", UTF16, utf16(ENUM), {}],
  ["mode.ts", UTF16, utf16(ENUM), COMMONJS],
  ["reem.config.ts", UTF16, utf16(CONFIG), {}],
  ["tsconfig.json", UTF16, utf16(TSCONFIG), {}],
  ["base.json", UTF16, utf16(TSCONFIG), { "tsconfig.json": '{ "extends": ["./base"] }' }],
])("%s is refused: %s (%#)", async (name, problem, bytes, others) => {
  const { root } = scratchProject({ "schema.ts": SCHEMA, "mode.ts": ENUM, ...others, [name]: bytes });
  const loading = openProject({ cwd: root }).then(loadDeclarations);
  await expect(loading).rejects.toThrow(new RegExp(`^cannot read .*/${name}: ${problem.source}`));
});

describe("a contract.json", () => {
  const text = readFileSync(`${ROOT}/generated/contract.json`, "utf8").replace("robot.ts", "arrêt.ts");
  const { root, run } = projectWith({
    "le.json": utf16(text),
    "be.json": utf16(text).swap16(),
    "old.json": legacy(text),
  });

  test("is read as UTF-16 and refused in a code page, from a file and from git", async () => {
    await run("git", "init");
    await run("git", "add", ".");
    const tree = (await run("git", "write-tree")).stdout.trim();
    for (const from of ["", `${tree}:`]) {
      const load = (name) => loadBaseline(from + name, { root, output: root }, root);
      for (const name of ["le.json", "be.json"]) expect(await load(name)).toEqual(JSON.parse(text));
      await expect(load("old.json")).rejects.toThrow(/old\.json: line 2 is not valid utf-8.*Windows-1252/);
    }
  });
});
