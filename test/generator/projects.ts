import { readdirSync } from "node:fs";
import { join, relative } from "node:path";
import { generate } from "reem-ts/generator";
import { afterAll, onTestFinished } from "vitest";
import { compile, ROOT } from "../support/compiler.js";
import { run } from "../support/processes/run.js";
import { type Files, scratchFolder } from "../support/scratch-folder.js";

export const IMPORTS =
  'import { bytes, channel, key, ndarray, shipped } from "reem-ts/schema";\nimport { z } from "zod";\n';

/** Inside the repository, so that a schema finds zod. */
const PREFIX = join(ROOT, ".cache", "a project ");

/** A project with no config, which lasts as long as the test file. */
export function projectWith(files: Files) {
  const folder = scratchFolder(PREFIX, afterAll, files);
  return { ...folder, run: (program: string, ...args: string[]) => run(program, args, folder.root) };
}

/** A project with a config, which lasts as long as the test. */
export function scratchProject(files: Files) {
  const config = 'export default { schema: ["schema*.ts"], output: "generated" };';
  const scratch = scratchFolder(PREFIX, onTestFinished, { "reem.config.ts": config, ...files });
  const { root, read } = scratch;

  return {
    ...scratch,
    generate: (options: Parameters<typeof generate>[0] = {}) => generate({ cwd: root, ...options }),
    output: (folder = "generated") =>
      Object.fromEntries(readdirSync(join(root, folder)).map((name) => [name, read(join(folder, name))])),

    /** The compiler's errors in the generated code, and in `program`, which has the three classes to hand. */
    errors(program = "") {
      const at = (name: string) => join(relative(ROOT, root), name);
      const modules = ["index", "types", "entries", "store", "publisher", "subscriber"].map(
        (name) => `generated/${name}.ts`,
      );
      const prelude = `import type * as g from "./generated/index.js";
        declare const store: g.Store; declare const publisher: g.Publisher; declare const subscriber: g.Subscriber;
        void [store, publisher, subscriber];`;
      const sources = {
        ...Object.fromEntries(modules.map((name) => [at(name), read(name)])),
        [at("program.ts")]: prelude + program,
      };
      const compiled = compile(sources, { noUnusedLocals: true });
      return Object.keys(sources).flatMap((file) => compiled.errors(file));
    },
  };
}
