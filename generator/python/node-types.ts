import type { ContractJson, EntryJson, Schema } from "../contract-json/format.js";
import { choiceOf, type Member, type ObjectOption, type Option } from "../contract-json/options.js";
import { pascalCase, TypeNames } from "../type-names.js";
import { type Parameter, parametersOf } from "./parameters.js";
import { attributesFor, docstring, forward, snakeCase, string } from "./syntax.js";
import type { ValueTypes } from "./value-types.js";
import { isAddressable } from "./warnings.js";

/** What a node can do is set by its base class, of which the templates have one for each role. */
export type Role = "Key" | "Channel";

const OPERATIONS = ["at", "publish", "read", "read_or", "write"];
const BODY = "        ";
const MAX_HINT = 40;

/** Writes the classes that lead from an entry to the paths under it: one for each type of object or record. */
export class NodeTypes {
  readonly families: object[] = [];
  readonly #composites: object[] = [];
  readonly #editable: object[] = [];
  readonly #contract: ContractJson;
  readonly #values: ValueTypes;
  readonly #names = new TypeNames();
  readonly #known = new Map<string, string>();

  constructor(contract: ContractJson, values: ValueTypes) {
    this.#contract = contract;
    this.#values = values;
  }

  /** Each class after its base. */
  get classes(): object[] {
    return [...this.#composites, ...this.#editable];
  }

  /** The properties of `Store`, `Publisher` or `Subscriber`. */
  entries(kind: EntryJson["kind"], role: Role | "Feed"): object[] {
    const entries = Object.entries(this.#contract.entries).filter(([, entry]) => entry.kind === kind);
    const attributes = this.#attributes(entries.map(([exportName]) => snakeCase(exportName)));
    return entries.map(([exportName, entry], index) => {
      const { schema, description } = entry;
      const node = role === "Feed" ? `_Feed[${this.#values.type(schema)}]` : this.#node(schema, role, exportName, true);
      const family = this.#family(exportName, entry, role, node);
      return {
        attribute: attributes[index],
        arguments: family ? `self, ${string(exportName)}` : `self._top(${string(exportName)})`,
        doc: docstring(this.#values.describe(schema, description), BODY),
        ...spelled(family ?? node),
      };
    });
  }

  /** The class that is called with a member's parameters, if the entry has any. */
  #family(exportName: string, entry: EntryJson, role: string, node: string): string | undefined {
    const parameters = parametersOf(entry);
    if (parameters.length === 0) return undefined;
    const typeOf = ({ schema }: Parameter, untyped: string): string =>
      schema ? forward(this.#values.type(schema)) : untyped;
    const name = this.#claim(exportName, `${role}Family`);
    this.families.push({
      name,
      parametersType: this.#claim(exportName, `${role}Parameters`),
      listed: `{${parameters.map((parameter) => `${string(parameter.name)}: ${typeOf(parameter, "str")}`).join(", ")}}`,
      parameters: parameters.map((parameter) => `${parameter.name}: ${typeOf(parameter, "str | int")}`).join(", "),
      arguments: parameters.map((parameter) => parameter.name).join(", "),
      ...spelled(node),
    });
    return name;
  }

  #claim(hint: string, ending: string): string {
    return `_${this.#names.claim(`${pascalCase(hint.replace(/\W/g, " ")) || "Member"}${ending}`)}`;
  }

  #attributes(names: readonly string[], operations: readonly string[] = []): string[] {
    return attributesFor(names, (name) => operations.includes(name) || this.#values.has(name));
  }

  /** The class of a node: that of its value, with the edits that its type and its place allow. */
  #node(schema: Schema, role: Role, hint: string, isRemovable: boolean): string {
    const type = this.#values.type(schema);
    const [first, other] = choiceOf(schema, this.#contract).options.filter(
      (option) => option.kind !== "literal" || option.value !== null,
    );
    // A union is written whole, since a write to one member could leave a mixture of two options.
    const option = other ? undefined : first;
    const composite = option && "members" in option && !option.loose ? option : undefined;
    const base = composite ? this.#composite(composite, type, role, hint) : `_${role}[${type}]`;
    // A member keeps its attribute, and the module's own `delete` function then stands in.
    const deletes = isRemovable && !(composite && this.#membersOf(composite).some((m) => m.attribute === "delete"));
    const edits = [...(role === "Key" && option ? this.#edits(option) : []), ...(deletes ? ["_Deletes"] : [])];
    if (edits.length === 0) return base;

    const bases = [composite ? base : `_${role}[${forward(type)}]`, ...edits].join(", ");
    const known = this.#known.get(bases);
    if (known) return known;
    // All the places with these bases share the class, so it is named after the type.
    const name = this.#claim(`${deletes ? "deletable " : ""}${type.slice(0, MAX_HINT)}`, `${role}Node`);
    this.#known.set(bases, name);
    this.#editable.push({ name, base: bases, isEmpty: true, entry: false, properties: [] });
    return name;
  }

  /** As in TypeScript, a codec is read and written whole. */
  #edits(option: Option): string[] {
    if (option.codec) return [];
    if (option.kind === "number" || option.kind === "integer") {
      return [`_Increments[${option.kind === "number" ? "float" : "int"}]`];
    }
    if (option.kind === "list") return [`_AppendsItems[${forward(this.#values.type(option.rest as Schema))}]`];
    return option.kind === "string" ? ["_AppendsText"] : [];
  }

  #composite(option: ObjectOption & Option, type: string, role: Role, hint: string): string {
    // A list and a set have one Python type, and different edits.
    const identity = `${role} ${type} ${JSON.stringify(option.rest)}`;
    const known = this.#known.get(identity);
    if (known) return known;
    const base = option.name ? this.#values.nameOf(option.name) : pascalCase(hint.replace(/\W/g, " "));
    const name = `_${this.#names.claim(`${base || "Member"}${role}`)}`;
    this.#known.set(identity, name);
    const parts = this.#parts(option, role, base);
    this.#composites.push({ name, base: `_${role}[${forward(type)}]`, ...parts });
    return name;
  }

  #membersOf({ members }: ObjectOption): (Member & { name: string; attribute: string })[] {
    const reachable = [...members].filter(([name]) => isAddressable(name));
    const attributes = this.#attributes(
      reachable.map(([name]) => name),
      OPERATIONS,
    );
    return reachable.map(([name, member], index) => ({ ...member, name, attribute: attributes[index] as string }));
  }

  #parts(option: ObjectOption, role: Role, hint: string): object {
    const properties = this.#membersOf(option).map(({ name, attribute, schema, presence }) => ({
      attribute,
      name: string(name),
      doc: docstring(this.#values.doc(schema), BODY),
      ...spelled(this.#node(schema, role, `${hint} ${name}`, presence !== "required")),
    }));
    const entry = option.kind === "record" && spelled(this.#node(option.rest as Schema, role, `${hint} entry`, true));
    return { properties, entry, isEmpty: properties.length === 0 && !entry };
  }
}

/** A node's type as an annotation, and the class to call. */
function spelled(type: string): { annotation: string; make: string } {
  return { annotation: forward(type), make: type.replace(/\[.*/s, "") };
}
