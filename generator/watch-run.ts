import { on } from "node:events";
import { dirname, resolve } from "node:path";
import { messageOf } from "../runtime/values/errors.js";
import { exitWhenFlushed } from "./exit.js";
import { findUp } from "./files.js";
import { findConfig } from "./find-config.js";
import { generateProject } from "./generate.js";
import { onInput } from "./inputs.js";
import { startLoader } from "./modules.js";
import { ownProcess } from "./own-process.js";
import { openProject, schemaFiles } from "./project.js";
import { SourceReader } from "./sources/routes.js";
import type { Order, Rehearsal, RunReport } from "./watch-round.js";

// One round of `watch`, as a process of its own. It is started early, and gets ready while it waits for the save.

/** Enough to have the compiler's own code compiled, and too few to hold up a round that is wanted meanwhile. */
const REHEARSED_EXPORTS = 20;

function tell(part: RunReport): Promise<unknown> {
  // With a callback, a watcher that has gone is no error.
  return new Promise((resolve) => process.send?.(part, resolve));
}

/** It runs none of the user's code, and keeps nothing of the user's files. */
async function rehearse({ files, route }: Rehearsal): Promise<void> {
  await startLoader();
  new SourceReader(files, route).read((sources) => {
    const exports = files.flatMap((file) => sources.exportsOf(file).map((item) => ({ ...item, file })));
    for (const { file, name } of exports.filter(({ isValue }) => isValue).slice(0, REHEARSED_EXPORTS))
      sources.exported(file, name);
  });
}

async function run(config: string | undefined): Promise<RunReport> {
  const told = new Set<string>();
  onInput((input) => told.has(input) || (told.add(input) && tell({ input })));
  const project = await openProject({ config }).catch((error: unknown) => {
    // The mending may be a file that the config imports and that is not there yet. The compiler looks for those.
    const file = config ? resolve(config) : findConfig(".");
    if (file)
      void Promise.resolve()
        .then(() => new SourceReader([file]))
        .catch(() => {});
    throw error;
  });
  await tell({ project });
  const files = schemaFiles(project);
  // It says what kind of module they are, and changes when a missing package is installed.
  for (const file of files) findUp(dirname(file), ["package.json"]);
  const reader = new SourceReader(files);
  const result = await generateProject(project, reader);
  return { result, rehearsal: { files, route: reader.route } };
}

async function obey(): Promise<RunReport> {
  ownProcess.runsFilesOnce = true;
  let order: Order | undefined;
  for await ([order] of on(process, "message") as AsyncIterable<[Order]>) {
    if (!order.rehearsal) break;
    // The files may be halfway through an edit.
    await rehearse(order.rehearsal).catch(() => {});
  }
  return run(order?.config);
}

void obey()
  .catch((error: unknown) => ({ error: messageOf(error) }))
  .then(tell)
  .then(exitWhenFlushed);
