import { randomUUID } from "node:crypto";
import { existsSync } from "node:fs";
import { Module } from "node:module";
import { fileURLToPath, pathToFileURL } from "node:url";
import { register as registerRequire } from "tsx/cjs/api";
import { type NamespacedUnregister, register as registerImport } from "tsx/esm/api";
import { messageOf } from "../runtime/values/errors.js";
import { ContractError } from "./contract-error.js";
import { dieOfCtrlC, unlessStuck } from "./exit.js";
import { relativePath } from "./files.js";
import { findTsconfig } from "./find-tsconfig.js";
import { noteInput } from "./inputs.js";
import { ownProcess } from "./own-process.js";
import { requireUtf8 } from "./text-encoding.js";

export type Exports = Readonly<Record<string, unknown>>;

const OWN_TEXT_FILE = /^(?!.*[\\/]node_modules[\\/]).*\.([cm]?[jt]sx?|json)$/s;

/** Runs TypeScript files as they are now, and gives their exports. They share the modules that they import. */
export async function loadModules(files: readonly string[]): Promise<Exports[]> {
  requireUtf8(files);
  const imported: string[] = [];
  const restoreHandlers = ownProcess.runsFilesOnce ? await dieOfCtrlC() : undefined;
  try {
    return await run(files, (file) => {
      noteInput(file);
      imported.push(file);
    });
  } finally {
    restoreHandlers?.();
    // After a failure too, which a wrong encoding explains better than the parser does.
    requireUtf8(imported.filter((file) => OWN_TEXT_FILE.test(file) && existsSync(file)));
  }
}

async function run(files: readonly string[], onLoad: (file: string) => void): Promise<Exports[]> {
  const scope = ownProcess.runsFilesOnce ? {} : { namespace: randomUUID() };
  const tsconfig = findTsconfig(files[0] as string);
  // The CommonJS half of tsx takes its tsconfig from the environment alone.
  const stopRequire = withEnvironment("TSX_TSCONFIG_PATH", tsconfig, () => registerRequire(scope));
  const stopWatching = watchRequire(onLoad);
  const onImport = (url: string): unknown => url.startsWith("file:") && onLoad(fileURLToPath(url));
  const stopImport = registerImport({ ...scope, tsconfig: tsconfig ?? false, onImport });
  const load = (url: string): Promise<Exports & { default?: Exports }> =>
    "import" in stopImport ? (stopImport as NamespacedUnregister).import(url, import.meta.url) : import(url);
  try {
    const loaded: Exports[] = [];
    for (const file of files) {
      const exports = await unlessStuck(load(pathToFileURL(file).href)).catch((cause: unknown) => {
        throw new ContractError([`cannot load ${relativePath(process.cwd(), file)}: ${explain(cause)}`], cause);
      });
      // In a CommonJS project, the file's exports arrive as the default export.
      loaded.push(exports.default?.__esModule ? exports.default : exports);
    }
    return loaded;
  } finally {
    stopWatching();
    stopRequire();
    await stopImport();
  }
}

/** Tells of each file that `require` loads. Its cache would not, as it forgets a file that fails. */
function watchRequire(onLoad: (file: string) => void): () => void {
  const prototype = Module.prototype as unknown as { load(file: string): unknown };
  const { load } = prototype;
  prototype.load = function (file) {
    onLoad(file.replace(/\?(?:.*&)?namespace=.*/s, ""));
    return load.call(this, file);
  };
  return () => {
    prototype.load = load;
  };
}

function withEnvironment<T>(name: string, value: string | undefined, act: () => T): T {
  const before = process.env[name];
  if (value !== undefined) process.env[name] = value;
  try {
    return act();
  } finally {
    if (before === undefined) delete process.env[name];
    else process.env[name] = before;
  }
}

/** The message, and the line of the user's own code that it came from. */
function explain(error: unknown): string {
  const message = messageOf(error).replace(/\nRequire stack:.*/s, "");
  const frames = error instanceof Error ? (error.stack ?? "").split("\n").filter((line) => /^\s+at /.test(line)) : [];
  const own = frames.find((frame) => !/node_modules|node:|<anonymous>\)?$/.test(frame));
  const [, file, line] = /([^/\\]+?)(?:\?[^:]*)?:(\d+):\d+\)?$/.exec(own ?? "") ?? [];
  return file ? `${message} (${decodeURIComponent(file)}:${line})` : message;
}
