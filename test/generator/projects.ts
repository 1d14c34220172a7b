import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { generate } from "reem-ts/generator";
import { onTestFinished } from "vitest";
import { compile, ROOT } from "../support/compiler.js";

export const IMPORTS =
  'import { bytes, channel, key, ndarray, shipped } from "reem-ts/schema";\nimport { z } from "zod";\n';

/** A project in a scratch folder. It lies in the repository, so `reem-ts` is the source and zod is installed. */
export function scratchProject(files: Record<string, string>) {
  mkdirSync(join(ROOT, ".cache"), { recursive: true });
  const root = mkdtempSync(join(ROOT, ".cache", "a project "));
  onTestFinished(() => rmSync(root, { recursive: true }));
  const write = (name: string, text: string) => {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    writeFileSync(join(root, name), text);
  };
  const config = 'export default { schema: ["schema*.ts"], output: "generated" };';
  const tsconfig = JSON.stringify({ extends: "../../tsconfig.json", include: ["."] });
  for (const [name, text] of Object.entries({ "reem.config.ts": config, "tsconfig.json": tsconfig, ...files }))
    write(name, text);
  const read = (name: string) => readFileSync(join(root, name), "utf8");

  return {
    root,
    write,
    read,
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
