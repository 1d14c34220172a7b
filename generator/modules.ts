import { randomUUID } from "node:crypto";
import { dirname } from "node:path";
import { pathToFileURL } from "node:url";
import { register as registerRequire } from "tsx/cjs/api";
import { register as registerImport } from "tsx/esm/api";
import { messageOf } from "../runtime/values/errors.js";
import { ContractError } from "./contract-error.js";
import { findUp, relativePath } from "./files.js";

export type Exports = Readonly<Record<string, unknown>>;

export function findTsconfig(file: string): string | undefined {
  return findUp(dirname(file), ["tsconfig.json"]);
}

/** Runs TypeScript files afresh and gives their exports. They share the modules that they import. */
export async function loadModules(files: readonly string[]): Promise<Exports[]> {
  const namespace = randomUUID();
  const tsconfig = findTsconfig(files[0] as string);
  // The CommonJS half of tsx takes its tsconfig from the environment alone.
  const stopRequire = withEnvironment("TSX_TSCONFIG_PATH", tsconfig, () => registerRequire({ namespace }));
  const scope = registerImport({ namespace, tsconfig: tsconfig ?? false });
  try {
    const loaded: Exports[] = [];
    for (const file of files) {
      const exports = await scope.import(pathToFileURL(file).href, import.meta.url).catch((cause: unknown) => {
        throw new ContractError([`cannot load ${relativePath(process.cwd(), file)}: ${explain(cause)}`], cause);
      });
      // In a CommonJS project, the file's exports arrive as the default export.
      loaded.push(exports.default?.__esModule ? exports.default : exports);
    }
    return loaded;
  } finally {
    stopRequire();
    await scope.unregister();
  }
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
