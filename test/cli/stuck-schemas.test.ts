import { once } from "node:events";
import { join } from "node:path";
import { expect, test } from "vitest";
import { IMPORTS } from "../generator/projects.js";
import { ROOT } from "../support/root.js";
import { until } from "../support/servers/index.js";
import { NODE, REEM, workspace } from "./reem.js";

const PATIENCE_MS = 60_000;

function projectWhoseSchemaRuns(statement) {
  return workspace("memory://", {
    "reem.config.ts": 'export default { schema: "schema.ts", output: "generated" };',
    "schema.ts": `${IMPORTS}${statement}\nexport const k = key(z.int());`,
  });
}

test.each([
  ["await new Promise(() => {});", "cannot load schema.ts: it waits for something that can never happen"],
  ["process.exit(0);", "the schema ended the process"],
])("a schema that runs `%s` fails the check of the output", async (statement, message) => {
  const outcome = await projectWhoseSchemaRuns(statement).reem("generate", "--check");
  expect(outcome).toEqual({ code: 1, stdout: "", stderr: expect.stringContaining(message) });
});

test("Ctrl-C ends a command whose schema loops", async () => {
  const loop = `console.log("stuck"); for (const end = Date.now() + ${2 * PATIENCE_MS}; Date.now() < end; );`;
  const { child, output } = projectWhoseSchemaRuns(loop).start([...REEM, "generate"]);
  await until(() => output.stdout.includes("stuck"), "the schema to run", PATIENCE_MS);
  child.kill("SIGINT");
  // A shell gives this as 130.
  expect(await once(child, "close", { signal: AbortSignal.timeout(PATIENCE_MS) })).toEqual([null, "SIGINT"]);
});

test("a Ctrl-C that came just before a schema is loaded is not lost", async () => {
  const project = workspace("memory://", {
    "main.ts": `import { readFile } from "node:fs/promises";
      import { dieOfCtrlC } from ${JSON.stringify(join(ROOT, "generator/exit.ts"))};
      process.on("SIGINT", () => process.exit(130));
      await readFile("main.ts");
      process.kill(process.pid, "SIGINT");
      await dieOfCtrlC();`,
  });
  expect(await project.start([...NODE, "main.ts"]).ended).toEqual({ code: 130, stdout: "", stderr: "" });
});
