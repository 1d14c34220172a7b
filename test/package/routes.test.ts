import { mkdirSync, readdirSync, renameSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { CASES, CONFIG, filesOf, routeTaken } from "../generator/route-cases.js";
import { ROOT } from "../support/root.js";
import { Project, packInto, SLOW, succeed } from "./project.js";

// The generator's routes, on the declarations that the package ships. Only those have the copy of ioredis's types.

let workspace: Project;

beforeAll(async () => {
  workspace = Project.create();
  await succeed(workspace.root, "tar", ["-xzf", await packInto(workspace)]);
  mkdirSync(workspace.modules);
  renameSync(join(workspace.root, "package"), join(workspace.modules, "reem-ts"));
  const installed = join(ROOT, "node_modules");
  for (const name of readdirSync(installed)) symlinkSync(join(installed, name), join(workspace.modules, name));
}, SLOW.timeout);

afterAll(() => workspace[Symbol.dispose]());

test.each(CASES)("every route gives the same output for %s", async (name, route, text, schema, files) => {
  const user = workspace.member(name, { type: "module" });
  for (const [file, content] of Object.entries(filesOf(schema, files))) user.write(file, content);
  const taken = await routeTaken({ cwd: user.root, config: CONFIG });
  expect(user.read("generated/types.ts")).toContain(text);
  expect(taken).toBe(route);

  // The command line loads the schema in its own way.
  user.write("reem.config.ts", `export default ${JSON.stringify(CONFIG)};`);
  await user.node([join(workspace.modules, "reem-ts/dist/reem.js"), "generate", "--check"]);
});
