import { messageOf } from "../runtime/values/errors.js";
import { exitWhenFlushed } from "./exit.js";
import { generateProject } from "./generate.js";
import { openProject, schemaFiles } from "./project.js";
import { Sources } from "./source-types.js";
import type { RunReport } from "./watch.js";

// One run of `watch`, as a process of its own.

function tell(part: RunReport): Promise<unknown> {
  return new Promise((resolve) => process.send?.(part, resolve));
}

async function run(): Promise<RunReport> {
  const project = await openProject({ config: process.argv[2] });
  await tell({ project });
  const sources = new Sources(schemaFiles(project));
  await tell({ inputs: sources.files });
  return { result: await generateProject(project, sources) };
}

void run()
  .catch((error: unknown) => ({ error: messageOf(error) }))
  .then(tell)
  .then(exitWhenFlushed);
