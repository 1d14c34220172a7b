import { readFileSync } from "node:fs";

// The build replaces this module with its result, so that a bundled program needs no files beside it.

/** In this order, since each file uses the locals of those before it. */
const FILES = [
  "refusals",
  "memo",
  "paths",
  "tidy-json",
  "json-text",
  "json-module",
  "keys",
  "spellings",
  "reads",
  "ships",
  "edits",
  "respell",
  "channels",
  "turns",
  "entries",
];

export const LUA_SOURCE: string = FILES.map((file) =>
  readFileSync(new URL(`./lua/${file}.lua`, import.meta.url), "utf8"),
).join("\n");
