import { readFileSync } from "node:fs";

// The build replaces this module with its result, so that a bundled program needs no files beside it.

const REQUIRE = /^local (\w+) = require\('([\w-]+)'\)$/gm;

/**
 * One chunk that leaves a module in a local of its name. Redis has no `require`, so each module becomes a function
 * that runs once, after those that it requires. While a library loads, Redis hides every global, so the top level of a
 * module may only define things.
 */
function bundle(root: string): string {
  const chunks = new Map<string, string>();
  const add = (name: string): void => {
    if (chunks.has(name)) return;
    const source = readFileSync(new URL(`./lua/${name}.lua`, import.meta.url), "utf8");
    const linked = source.replace(REQUIRE, (_, variable: string, required: string) => {
      add(required);
      return `local ${variable} = modules['${required}']`;
    });
    chunks.set(name, `modules['${name}'] = (function()\n${linked}end)()`);
  };
  add(root);
  return ["local modules = {}", ...chunks.values(), `local ${root} = modules['${root}']`].join("\n");
}

export const LUA_SOURCE: string = bundle("entries");
