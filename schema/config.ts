/** What `reem.config.ts` exports. Paths are relative to that file. */
export interface Config {
  /** The files that export keys and channels: paths or globs. */
  readonly schema: string | readonly string[];
  /** The folder for generated code. Only files that the generator wrote are ever replaced or removed. */
  readonly output: string;
  /** How generated imports end. The default is `ts` if the tsconfig allows that, and otherwise `js`. */
  readonly importExtension?: "js" | "ts" | "none";
}

/** Gives a config its type, so that an editor can complete and check it. */
export function defineConfig(config: Config): Config {
  return config;
}
