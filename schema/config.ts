/** What `reem.config.ts` exports. Paths are relative to that file. */
export interface Config {
  /** The files that export keys and channels: paths or globs. */
  readonly schema: string | readonly string[];
  /** The folder for generated code. Only files that the generator wrote are ever replaced or removed. */
  readonly output: string;
  /**
   * How generated imports end. The default follows the tsconfig: `ts` if it allows that, `none` if a bundler resolves
   * imports and tsc emits nothing, as in a Next.js app, and otherwise `js`.
   */
  readonly importExtension?: "js" | "ts" | "none";
  /**
   * Types what a subscriber is given as deeply readonly, so that changing it, which throws, does not compile either.
   * Writes and publishes then take readonly lists, Sets and Maps. It is off by default, and `reem init` turns it on.
   */
  readonly readonlyMirrors?: boolean;
  /** A file to write a reference of the contract to, such as `docs/contract.md`. */
  readonly markdown?: string;
  /** A file to write a typed module for Python REEM programs to, such as `python/contract.py`. */
  readonly python?: string;
}

/** Gives a config its type, so that an editor can complete and check it. */
export function defineConfig(config: Config): Config {
  return config;
}
