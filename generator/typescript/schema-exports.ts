import { groupBy } from "../../runtime/values/group-by.js";
import type { ModuleExport } from "../sources/sources.js";
import { literal, propertyName } from "./syntax.js";

export interface SchemaModule {
  readonly alias: string;
  readonly from: string;
  readonly exports: readonly ModuleExport[];
}

/**
 * The module behind the namespace `schemas`. Of several exports with one name, the first value has it, and the files of
 * the others are there whole, under their aliases.
 */
export function schemaExports(modules: readonly SchemaModule[]): string {
  const all = modules.flatMap((module) => module.exports.map((item) => ({ ...item, module })));
  const byName = groupBy(all, ({ name }) => [name]);
  const lines = modules
    .filter(({ exports }) => exports.length > 0)
    .map(({ from }) => `export * from ${literal(from)};`);

  const displaced = new Set<SchemaModule>();
  for (const [name, rivals] of byName) {
    const first = rivals.find(({ isValue }) => isValue) ?? (rivals[0] as (typeof all)[number]);
    const others = rivals.filter(({ declaration }) => declaration !== first.declaration);
    for (const { module } of others) displaced.add(module);
    // `export *` passes over a default export, and over a name that two files give.
    if (others.length === 0 && name !== "default") continue;
    lines.push(`export ${first.isValue ? "" : "type "}{ ${propertyName(name)} } from ${literal(first.module.from)};`);
  }
  for (const { alias, from } of modules.filter((module) => displaced.has(module))) {
    let name = alias;
    while (byName.has(name)) name += "_";
    lines.push(`export * as ${name} from ${literal(from)};`);
  }
  return lines.join("\n") || "export {};";
}
