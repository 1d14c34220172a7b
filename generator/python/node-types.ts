import { NameTemplate } from "../../runtime/values/name-template.js";
import type { ContractJson, EntryJson, Schema } from "../contract-json/format.js";
import { choiceOf, type ObjectOption } from "../contract-json/options.js";
import { pascalCase, TypeNames } from "../type-names.js";
import { attributesFor, docstring, forward, snakeCase, string } from "./syntax.js";
import type { ValueTypes } from "./value-types.js";
import { isAddressable } from "./warnings.js";

/** What a node can do is set by its base class, of which the templates have one for each role. */
export type Role = "Key" | "Channel";

const OPERATIONS = ["at", "publish", "read", "read_or", "write"];
const BODY = "        ";

/** Writes the classes that lead from an entry to the paths under it: one for each type of object or record. */
export class NodeTypes {
  readonly classes: object[] = [];
  readonly #contract: ContractJson;
  readonly #values: ValueTypes;
  readonly #names = new TypeNames();
  readonly #known = new Map<string, string>();

  constructor(contract: ContractJson, values: ValueTypes) {
    this.#contract = contract;
    this.#values = values;
  }

  /** The properties of `Store`, `Publisher` or `Subscriber`, and for families their methods. */
  entries(kind: EntryJson["kind"], role: Role | "Feed"): object[] {
    const entries = Object.entries(this.#contract.entries).filter(([, entry]) => entry.kind === kind);
    const attributes = this.#attributes(entries.map(([exportName]) => snakeCase(exportName)));
    return entries.map(([exportName, { name, schema, description }], index) => {
      const parameters = attributesFor(new NameTemplate(name).parameters, (parameter) => parameter === "self");
      const type = role === "Feed" ? `_Feed[${this.#values.type(schema)}]` : this.#node(schema, role, exportName);
      return {
        attribute: attributes[index],
        parameters: parameters.map((parameter) => `${parameter}: str | int`).join(", "),
        arguments: [string(exportName), ...parameters].join(", "),
        doc: docstring(this.#values.withRemarks(description, schema), BODY),
        ...spelled(type),
      };
    });
  }

  #attributes(names: readonly string[], operations: readonly string[] = []): string[] {
    return attributesFor(names, (name) => operations.includes(name) || this.#values.has(name));
  }

  #node(schema: Schema, role: Role, hint: string): string {
    const type = this.#values.type(schema);
    const [option, other] = choiceOf(schema, this.#contract).options.filter(
      (option) => option.kind !== "literal" || option.value !== null,
    );
    // A union is written whole, since a write to one member could leave a mixture of two options.
    if (!option || other || !("members" in option) || option.loose) return `_${role}[${type}]`;

    const identity = `${role} ${type}`;
    const known = this.#known.get(identity);
    if (known) return known;
    const base = option.name ? this.#values.nameOf(option.name) : pascalCase(hint.replace(/\W/g, " "));
    const name = `_${this.#names.claim(`${base || "Member"}${role}`)}`;
    this.#known.set(identity, name);
    const parts = this.#parts(option, role, base);
    this.classes.push({ name, base: `_${role}[${forward(type)}]`, ...parts });
    return name;
  }

  #parts({ kind, members, rest }: ObjectOption, role: Role, hint: string): object {
    const reachable = [...members].filter(([name]) => isAddressable(name));
    const attributes = this.#attributes(
      reachable.map(([name]) => name),
      OPERATIONS,
    );
    const properties = reachable.map(([name, { schema }], index) => ({
      attribute: attributes[index],
      name: string(name),
      doc: docstring(this.#values.doc(schema), BODY),
      ...spelled(this.#node(schema, role, `${hint} ${name}`)),
    }));
    const entry = kind === "record" && spelled(this.#node(rest as Schema, role, `${hint} entry`));
    return { properties, entry, isEmpty: properties.length === 0 && !entry };
  }
}

/** A node's type as an annotation, and the class to call. */
function spelled(type: string): { annotation: string; make: string } {
  return { annotation: forward(type), make: type.replace(/\[.*/s, "") };
}
