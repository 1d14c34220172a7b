import { type InterfaceDeclarationStructure, type StatementStructures, StructureKind } from "ts-morph";
import { type Model, type ModelOf, partsOf } from "../../runtime/values/model/model.js";
import type { ContractModel, Route } from "../contract-model.js";
import { TypeNames } from "../type-names.js";
import { docs, generic, literal, propertyName, union } from "./syntax.js";

/** What a read gives, or what a write takes. */
export type Side = "value" | "input";

/** Writes the TypeScript types of values. */
export class ValueTypes {
  readonly #contract: ContractModel;
  readonly #typeOfExport: (route: Route) => string;
  /** For the named types whose input differs from their value. */
  readonly #inputNames = new Map<Model, string>();
  readonly #declared: ReadonlySet<string>;

  constructor(contract: ContractModel, typeOfExport: (route: Route) => string) {
    this.#contract = contract;
    this.#typeOfExport = typeOfExport;
    const names = new TypeNames();
    for (const name of contract.names.values()) names.claim(name);
    for (const [model, name] of contract.names) {
      if (this.#takesMore(model)) this.#inputNames.set(model, names.claim(`${name}Input`));
    }
    this.#declared = new Set(contract.names.values());
  }

  /** A model's type, with `undefined` if it may be absent. `from` qualifies the names, for use in another file. */
  whole(model: Model, side: Side, from = ""): string {
    return union([this.present(model, side, from), mayBeAbsent(model, side) ? "undefined" : "never"]);
  }

  present(model: Model, side: Side, from = ""): string {
    const name = (side === "input" && this.#inputNames.get(model)) || this.#contract.names.get(model);
    return name ? from + name : this.#spell(model, side, from);
  }

  declarations(): StatementStructures[] {
    return [...this.#contract.names].flatMap(([model, name]) => {
      const input = this.#inputNames.get(model);
      const value = this.#declare(model, name, "value", model.description);
      return input ? [value, this.#declare(model, input, "input", `What a write takes for {@link ${name}}.`)] : [value];
    });
  }

  #takesMore(root: Model): boolean {
    const seen = new Set([root]);
    for (const model of seen) {
      if (this.#contract.borrowed.has(model) || model.kind === "codec") continue;
      if (
        model.kind === "ndarray" ||
        (model.kind !== "alias" && model.kind !== "union" && partsOf(model).some((part) => part.presence === "default"))
      )
        return true;
      for (const part of partsOf(model)) seen.add(part);
    }
    return false;
  }

  #declare(model: Model, name: string, side: Side, comment: string | undefined): StatementStructures {
    const common = { name, isExported: true, docs: docs(comment) };
    const route = this.#contract.borrowed.get(model);
    if (route) {
      const start = `reem.Output<${this.#typeOfExport(route)}>`;
      const type = route.steps.reduce(
        (inner, { to, by = [] }) => generic(`reem.${to}`, [inner, ...by.map(literal)]),
        start,
      );
      return { ...common, kind: StructureKind.TypeAlias, type };
    }
    // An empty interface would take any value at all.
    if (model.kind === "object" && partsOf(model).length > 0) return { ...common, ...this.#interface(model, side) };
    return { ...common, kind: StructureKind.TypeAlias, type: this.#spell(model, side, "") };
  }

  #interface(model: ModelOf<"object">, side: Side): Omit<InterfaceDeclarationStructure, "name"> {
    const properties = [...model.members()].map(([name, member]) => ({
      name: propertyName(name),
      hasQuestionToken: mayBeAbsent(member, side),
      type: this.whole(member, side),
      docs: docs(member.description),
    }));
    if (typeof model.rest === "string") return { kind: StructureKind.Interface, properties };
    // TypeScript wants an index signature to cover the named members too.
    const returnType = union([this.present(model.rest, side), ...properties.map(({ type }) => type)]);
    return {
      kind: StructureKind.Interface,
      properties,
      indexSignatures: [{ keyName: "name", keyType: "string", returnType }],
    };
  }

  /** A user's type may have the name of one of the language's own. */
  #global(name: string, from: string): string {
    return from === "" && this.#declared.has(name) ? `globalThis.${name}` : name;
  }

  #spell(model: Model, side: Side, from: string): string {
    const type = (part: Model): string => this.present(part, side, from);
    const listOf = (item: string): string => (/^readonly | \| /.test(item) ? `(${item})[]` : `${item}[]`);
    switch (model.kind) {
      case "string":
      case "number":
      case "boolean":
      case "bigint":
      case "unknown":
      case "never":
        return model.kind;
      case "literal":
        return union(model.values.map(literal));
      case "date":
        return this.#global("Date", from);
      case "bytes":
        return this.#global("Uint8Array", from);
      case "ndarray": {
        const dtype = model.dtype ? literal(model.dtype) : "reem.DType";
        const shape = model.shape && `readonly [${model.shape.map((length) => length ?? "number").join(", ")}]`;
        return generic(
          side === "value" ? "reem.NDArray" : "reem.NDArrayLike",
          shape ? [dtype, shape] : model.dtype ? [dtype] : [],
        );
      }
      case "object":
        return "{ [name: string]: never }";
      case "record":
        if (model.loose) return "{ [name: string]: unknown }";
        return type(model.key) === "string"
          ? `{ [name: string]: ${type(model.value)} }`
          : `{ [Name in ${type(model.key)}]: ${type(model.value)} }`;
      case "list":
        return listOf(type(model.item));
      case "set":
        return generic(this.#global("Set", from), [type(model.item)]);
      case "map":
        return generic(this.#global("Map", from), [type(model.key), type(model.value)]);
      case "tuple": {
        const required = model.items.findLastIndex((item) => !mayBeAbsent(item, side));
        const items = model.items.map((item, i) => (i <= required ? type(item) : `(${this.whole(item, side, from)})?`));
        return `[${[...items, ...(model.rest ? [`...${listOf(type(model.rest))}`] : [])].join(", ")}]`;
      }
      case "union":
        return union(model.options.map(type));
      case "alias": {
        const inner = type(model.inner);
        if (!model.readonly) return inner;
        if (/^(globalThis\.)?(Set|Map)</.test(inner) && model.inner.kind !== "union")
          return inner.replace(/Set|Map/, "Readonly$&");
        if (inner.endsWith("]") && (model.inner.kind === "list" || model.inner.kind === "tuple"))
          return `readonly ${inner}`;
        return model.inner.kind === "object" || model.inner.kind === "record"
          ? generic(this.#global("Readonly", from), [inner])
          : inner;
      }
      default:
        // A codec or a ship has a borrowed type, except inside what another codec stores.
        return "unknown";
    }
  }
}

function mayBeAbsent({ presence }: Model, side: Side): boolean {
  return presence === "optional" || (presence === "default" && side === "input");
}
