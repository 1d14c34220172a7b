import { readFileSync } from "node:fs";
import { generate } from "reem-ts/generator";
import { beforeAll, expect, test } from "vitest";
import { findBreaking } from "../../generator/breaking/breaking.js";
import { projectWith } from "../generator/projects.js";
import { programArgs } from "../support/processes/bundles.js";

const CONFIG = "packages/contract/reem.config.ts";
const CONTRACT = "packages/contract/generated/contract.json";

const schemaWith = (members) => `
  import { key } from "reem-ts/schema";
  import { z } from "zod";
  export const robot = key(z.object({ id: z.string().refine((id) => id !== ""), ${members} }));
`;
const FIRST = 'mode: z.enum(["idle"]), speed: z.number()';

const project = projectWith({ [CONFIG]: 'export default { schema: "schema.ts", output: "generated" };' });
const edit = (members) => project.write("packages/contract/schema.ts", schemaWith(members));
const git = (...args) => project.run("git", "-c", "user.name=Test", "-c", "user.email=test@example.com", ...args);
const reem = (...args) =>
  project.run(process.execPath, ...programArgs("cli/main.ts"), "breaking", "--config", CONFIG, ...args);
const against = (ref) => findBreaking({ cwd: project.root, config: CONFIG, against: ref });

beforeAll(async () => {
  expect((await git("init", "--quiet")).code).toBe(0);
  await git("commit", "--allow-empty", "--no-gpg-sign", "--message", "Start");
  await git("tag", "empty");
  edit(FIRST);
  await generate({ cwd: project.root, config: CONFIG });
  await git("add", "packages");
  await git("commit", "--no-gpg-sign", "--message", "Add the contract");
});

test("a break gives its path and whom it breaks, and exits with 1", async () => {
  edit(
    'mode: z.enum(["idle", "run"]), speed: z.number().refine((n) => n > 0), note: z.string().optional(), x: z.int()',
  );
  const { code, stdout } = await reem("--against", "HEAD");
  expect(stdout).toMatchInlineSnapshot(`
    "breaking:
      robot.mode: "run" is now allowed
        breaks old readers
      robot.x: added as required
        breaks stored data, old writers

    not judged:
      robot.speed: number became number (refined)
        cannot judge, but may break stored data, old writers

    safe:
      robot.note: added as optional

    cannot judge whether this custom code changed:
      robot.id: refinement
      robot.speed: refinement

    2 breaking, 1 not judged, 1 safe
    "
  `);
  expect(code).toBe(1);
});

test("a safe change exits with 0, and --json is for scripts", async () => {
  edit(`${FIRST}, note: z.string().optional()`);
  const { code, stdout } = await reem("--against", CONTRACT, "--json");
  expect(JSON.parse(stdout)).toEqual({
    ok: true,
    changes: [{ path: "robot.note", message: "added as optional", breaks: [], mayBreak: [] }],
    unchecked: [{ path: "robot.id", reason: "refinement" }],
  });
  expect(code).toBe(0);
});

test("--allow lets a planned break pass, and no other", async () => {
  edit('mode: z.enum(["idle", "run"]), speed: z.number()');
  expect(await reem("--against", "HEAD", "--allow", "readers")).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^allowed:/),
  });
  expect((await reem("--against", "HEAD", "--allow", "data", "source")).code).toBe(1);
});

test("a call without --against is a wrong call", async () => {
  expect(await reem()).toMatchObject({ code: 2, stdout: "" });
});

test("the contract may be named inside a ref, or be a file with a BOM and CRLF", async () => {
  edit(FIRST);
  project.write("saved.json", `\uFEFF${readFileSync(project.path(CONTRACT), "utf8").replaceAll("\n", "\r\n")}`);
  expect((await against(`HEAD:${CONTRACT}`)).changes).toEqual([]);
  expect((await against("saved.json")).changes).toEqual([]);
});

test.each([
  ["nowhere", undefined, "nowhere is neither a file nor a git ref"],
  ["--help", undefined, "--help is neither a file nor a git ref"],
  ["empty", undefined, "empty has no ./generated/contract.json"],
  ["missing.json", undefined, "there is no file at missing.json"],
  ["cut.json", '{"version":', "cut.json is not JSON"],
  ["null.json", "null", "null.json is not a contract"],
  ["package.json", '{"version":"1.0.0"}', "package.json is not a contract: version"],
  ["later.json", '{"version":2}', "format version 2, which needs a newer reem-ts"],
  [
    "dangling.json",
    '{"version":1,"entries":{"a":{"kind":"key","name":"a","schema":{"$ref":"#/$defs/A"}}},"$defs":{}}',
    "entries.a.schema.$ref: it refers to a type that the file does not define",
  ],
])("--against %s is an error, never a pass", async (name, text, message) => {
  if (text !== undefined) project.write(`bad/${name}`, text);
  await expect(against(text === undefined ? name : `bad/${name}`)).rejects.toThrow(message);
});
