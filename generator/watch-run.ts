import { on } from "node:events";
import { dirname, resolve } from "node:path";
import { messageOf } from "../runtime/values/errors.js";
import { exitWhenFlushed } from "./exit.js";
import { findUp } from "./files.js";
import { findConfig } from "./find-config.js";
import { planOutput } from "./generate.js";
import { onInput } from "./inputs.js";
import { ownProcess } from "./own-process.js";
import { openProject, schemaFiles } from "./project.js";
import { rehearse } from "./rehearse.js";
import { SourceReader } from "./sources/routes.js";
import type { Order, RunReport } from "./watch-round.js";

// One round of `watch`, as a process of its own. It is started early, and gets ready while it waits for the save. It
// leaves the writing to the watcher, so it may be ended at any moment.

function tell(part: RunReport): Promise<unknown> {
  // With a callback, a watcher that has gone is no error.
  return new Promise((resolve) => process.send?.(part, resolve));
}

/** What mends a config may be a file that it imports and that is not there yet. The compiler looks for those. */
function noteImportsOf(config: string | undefined): void {
  try {
    if (config) new SourceReader([config]);
  } catch {
    // The config's own error is the one to tell.
  }
}

async function run(config: string | undefined): Promise<RunReport> {
  const told = new Set<string>();
  onInput((input) => told.has(input) || (told.add(input) && tell({ input })));
  const project = await openProject({ config }).catch((error: unknown) => {
    noteImportsOf(config ? resolve(config) : findConfig("."));
    throw error;
  });
  await tell({ project });
  const files = schemaFiles(project);
  // It says what kind of module they are, and changes when a missing package is installed.
  for (const file of files) findUp(dirname(file), ["package.json"]);
  const reader = new SourceReader(files);
  const plan = await planOutput(project, reader);
  return { plan, rehearsal: { files, route: reader.route } };
}

async function obey(): Promise<RunReport> {
  ownProcess.runsFilesOnce = true;
  process.once("disconnect", () => process.exit());
  let order: Order | undefined;
  for await ([order] of on(process, "message") as AsyncIterable<[Order]>) {
    if (!order.rehearsal) break;
    // The files may be halfway through an edit.
    await rehearse(order.rehearsal).catch(() => {});
  }
  // Or listening for the watcher's end would keep alive a schema that waits for what can never happen.
  process.channel?.unref();
  return run(order?.config);
}

const crash = new Promise<never>((_, reject) => process.on("uncaughtException", reject));

void Promise.race([obey(), crash])
  .catch((error: unknown) => ({ error: messageOf(error) }))
  .then(tell)
  .then(exitWhenFlushed);
