import { basename, join } from "node:path";
import type { Role } from "../../runtime/client/bind.js";
import { bySpecificity } from "../../runtime/client/entry-lookup.js";
import type { Config } from "../../schema/config.js";
import type { ContractModel } from "../contract-model.js";
import { relativePath } from "../files.js";
import { type Files, headerOf } from "../output.js";
import type { Project } from "../project.js";
import type { ModuleExport } from "../sources/sources.js";
import { pascalCase, TypeNames } from "../type-names.js";
import { docsOf } from "./comments.js";
import { familyType } from "./family-types.js";
import { NodeTypes } from "./node-types.js";
import { schemaExports } from "./schema-exports.js";
import { access, block, docs, documented, literal, pattern, print, propertyName } from "./syntax.js";
import { ValueTypes } from "./value-types.js";

const CLASS_DOCS: Readonly<Record<Role, string>> = {
  Store: "Reads and writes the contract's keys.",
  Publisher: "Publishes on the contract's channels.",
  Subscriber: "Listens to the contract's channels.",
};

interface Import {
  readonly alias: string;
  readonly from: string;
}

/** The generated TypeScript: the value types, the entries' schemas, the schema files' exports, one file for each class, and an index. */
export function typescriptFiles(
  contract: ContractModel,
  exportsByFile: ReadonlyMap<string, readonly ModuleExport[]>,
  project: Project,
  extension: NonNullable<Config["importExtension"]>,
): Files {
  const specifier = (file: string): string => {
    const path = relativePath(project.output, file).replace(/^(?!\.\.?\/)/, "./");
    if (extension === "ts") return path;
    const compiled = path.replace(/\.([cm]?)tsx?$/, ".$1js");
    return extension === "none" ? compiled.replace(/\.js$/, "") : compiled;
  };
  const sibling = (name: string): string => specifier(join(project.output, `${name}.ts`));

  const aliases = new TypeNames();
  const schemas = new Map<string, Import>();
  for (const file of contract.files) {
    const name = aliases.claim(`${pascalCase(basename(file).replace(/(\W?schema)?\.\w+$/i, ""))}Schema`);
    schemas.set(file, { alias: name.replace(/^./u, (first) => first.toLowerCase()), from: specifier(file) });
  }
  const exportOf = (file: string, name: string): string => access(schemas.get(file)?.alias as string, name);
  const values = new ValueTypes(
    contract,
    ({ from }) => `typeof ${exportOf(from.file, from.exportName)}`,
    project.config.readonlyMirrors ?? false,
  );

  const files = new Map<string, string>();
  const origins = contract.files.map((file) => relativePath(project.root, file));
  /** Imports just what the body uses, as a value or as a type, which strict compiler options insist on. */
  const add = (name: string, body: string, valueImports: readonly Import[], typeImports: readonly Import[]): void => {
    const code = body.replace(/\/\*\*.*?\*\/|"(?:[^"\\]|\\.)*"/gs, "");
    const isUsed = ({ alias }: Import): boolean => new RegExp(`(?<![\\p{L}\\d_$.])${alias}[.[]`, "u").test(code);
    const all = [...valueImports, ...typeImports]
      .filter(isUsed)
      .sort((a, b) => Number(a.from[0] === ".") - Number(b.from[0] === "."));
    const imports = all.map(
      (item) => `import ${typeImports.includes(item) ? "type " : ""}* as ${item.alias} from ${literal(item.from)};`,
    );
    const file = join(project.output, `${name}.ts`);
    const head = [`// ${headerOf(file, origins)}`, ...(imports.length > 0 ? [imports.join("\n")] : [])];
    files.set(file, `${print([...head, body])}\n`);
  };

  const reem: Import = { alias: "reem", from: "reem-ts/codegen/v1" };
  add("types", print(values.declarations()), [], [reem, ...schemas.values()]);
  add("entries", print([entriesTable(contract, exportOf)]), [...schemas.values()], []);
  const modules = [...schemas].map(([file, item]) => ({ ...item, exports: exportsByFile.get(file) ?? [] }));
  add("schema-exports", schemaExports(modules), [], []);
  const classNames = Object.keys(CLASS_DOCS) as Role[];
  for (const name of classNames) {
    const imports = [reem, { alias: "entries", from: sibling("entries") }];
    add(name.toLowerCase(), print(classModule(name, contract, values)), imports, [
      { alias: "types", from: sibling("types") },
    ]);
  }
  // The names of types never start in lower case, so `contract` and `schemas` hide none.
  const exports = {
    entries: "{ contract }",
    publisher: "{ Publisher }",
    store: "{ Store }",
    subscriber: "{ Subscriber }",
    types: "type *",
    // Last, so that a schema file that imports the index finds the classes ready.
    "schema-exports": "* as schemas",
  };
  const index = Object.entries(exports).map(([name, what]) => `export ${what} from ${literal(sibling(name))};`);
  add("index", index.join("\n"), [], []);
  return files;
}

function entriesTable({ entries }: ContractModel, exportOf: (file: string, name: string) => string): string {
  const rows = entries.map(({ file, exportName }) => `${propertyName(exportName)}: ${exportOf(file, exportName)},`);
  const types = entries.map(
    ({ file, exportName }) => `readonly ${propertyName(exportName)}: typeof ${exportOf(file, exportName)};`,
  );
  const table = block("export const contract: {", types, block("} = {", rows, "};"));
  return `/** The keys and channels, by the names under which they are exported. */\n${table}`;
}

/** Node types go by their class's name, as in `Store.PoseNode`, where no other class's or user's type can be in the way. */
function nodeNamespace(className: Role, names: readonly string[]): string {
  const [parameters, given] = className === "Store" ? ["T, In = T", "T, In"] : ["T", "T"];
  const list = `export type { ${names.toSorted().join(", ")} };`;
  const long = ["export type {", ...names.toSorted().map((name) => `  ${name},`), "};"];
  const lines = [
    "/** Any node whose value is a `T`. */",
    `export type Node<${parameters}> = reem.${className}Node<${given}>;`,
    ...(names.length === 0 ? [] : list.length <= 118 ? [list] : long),
  ];
  return block(`export declare namespace ${className} {`, lines, "}");
}

function classModule(className: Role, contract: ContractModel, values: ValueTypes): string[] {
  const isStore = className === "Store";
  const nodes = new NodeTypes(className, contract, values);
  const entries = contract.entries
    .filter(({ kind }) => (kind === "key") === isStore)
    .map((entry) => {
      const node = nodes.typeOf({ model: entry.model, removable: true }, undefined, pascalCase(entry.exportName));
      return { ...entry, node };
    });

  const properties = entries.flatMap((entry) => {
    const type = entry.template.isFamily ? familyType(className, entry, entry.node, values) : entry.node;
    return [...docsOf(entry.model, entry.description), `declare readonly ${propertyName(entry.exportName)}: ${type};`];
  });
  const followsFamilies = className === "Subscriber" && entries.some(({ template }) => template.isFamily);
  const members = [
    ...(properties.length > 0 ? [...properties, ""] : []),
    "constructor(connection: reem.Connection) {",
    `  super(connection, entries.contract${followsFamilies ? ", reem.families" : ""});`,
    "}",
  ];
  const base = `reem.${className}${isStore ? "<{ names: Names; families: Families }>" : ""}`;
  const theClass = documented(
    docs(CLASS_DOCS[className]),
    block(`export class ${className} extends ${base} {`, members, "}"),
  );
  const namespace = nodeNamespace(className, nodes.names);
  if (!isStore) return [theClass, namespace, ...nodes.statements];

  const names = entries
    .filter(({ template }) => !template.isFamily)
    .map(({ template, node }) => `readonly ${propertyName(template.text)}: ${node};`);
  const families = entries
    .filter(({ template }) => template.isFamily)
    .sort(bySpecificity)
    .map(({ template, node }) => `[${pattern(template.literals)}, ${node}, ${literal(template.text)}],`);
  const roots = [
    names.length > 0 ? block("type Names = {", names, "};") : "type Names = reem.NoMembers;",
    block("type Families = [", families, "];"),
  ];
  return [
    theClass,
    namespace,
    `// Where string paths start: the Redis names.\n${roots.join("\n")}`,
    ...nodes.statements,
  ];
}
