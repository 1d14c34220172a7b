import { type Model, type ModelOf, partsOf } from "../../runtime/values/model/model.js";
import { outlineOf } from "../../runtime/values/model/outline.js";
import type { ContractModel, Route } from "../contract-model.js";
import { TypeNames } from "../type-names.js";
import { docsOf } from "./comments.js";
import { block, docs, documented, generic, literal, propertyName, union } from "./syntax.js";

/** What a read gives, what a write takes, or what a subscriber is given. */
export type Side = "value" | "input" | "mirror";

const COLLECTIONS: readonly Model["kind"][] = ["list", "tuple", "set", "map"];
const CONTAINERS: readonly Model["kind"][] = [...COLLECTIONS, "object", "record"];

/** Writes the TypeScript types of values. */
export class ValueTypes {
  readonly #contract: ContractModel;
  readonly #typeOfExport: (route: Route) => string;
  readonly #readonlyMirrors: boolean;
  /** For the named types that differ from their value on another side. */
  readonly #sideNames = { input: new Map<Model, string>(), mirror: new Map<Model, string>() };
  readonly #declared: Set<string>;

  constructor(contract: ContractModel, typeOfExport: (route: Route) => string, readonlyMirrors: boolean) {
    this.#readonlyMirrors = readonlyMirrors;
    this.#contract = contract;
    this.#typeOfExport = typeOfExport;
    const names = new TypeNames();
    this.#declared = new Set([...contract.names.values(), ...contract.formerNames.keys()]);
    for (const name of this.#declared) names.claim(name);
    for (const [model, name] of contract.names) {
      if (this.#takesMore(model)) this.#sideNames.input.set(model, names.claim(`${name}Input`));
    }
    // After those, so that the option renames nothing.
    for (const [model, name] of readonlyMirrors ? contract.names : []) {
      if (!this.#sideNames.input.has(model) && this.#holds(model, COLLECTIONS))
        this.#sideNames.input.set(model, names.claim(`${name}Input`));
      if (this.#holds(model, CONTAINERS)) this.#sideNames.mirror.set(model, names.claim(`Readonly${name}`));
    }
    for (const name of this.#sideNames.mirror.values()) this.#declared.add(name);
  }

  /** A model's type, with `undefined` if it may be absent. `from` qualifies the names, for use in another file. */
  whole(model: Model, side: Side, from = ""): string {
    return union([this.present(model, side, from), mayBeAbsent(model, side) ? "undefined" : "never"]);
  }

  present(model: Model, side: Side, from = ""): string {
    const named = this.#contract.lookalikes.get(model) ?? model;
    const name = (side !== "value" && this.#sideNames[side].get(named)) || this.#contract.names.get(named);
    return name ? from + name : this.#spell(model, side, from);
  }

  declarations(): string[] {
    const current = [...this.#contract.names].flatMap(([model, name]) => {
      const onSide = (side: "input" | "mirror", what: string): string[] => {
        const own = this.#sideNames[side].get(model);
        return own ? [this.#declare(model, own, side, `What ${what} for {@link ${name}}.`)] : [];
      };
      const value = this.#declare(model, name, "value");
      return [value, ...onSide("input", "a write takes"), ...onSide("mirror", "a subscriber is given")];
    });
    const former = [...this.#contract.formerNames].map(([name, model]) => {
      const type = this.present(model, "value");
      return documented(docs(`@deprecated Use \`${type}\`.`), `export type ${name} = ${type};`);
    });
    return [...current, ...former];
  }

  #isBorrowed(model: Model): boolean {
    return this.#contract.borrowed.has(model) || this.#contract.lookalikes.has(model);
  }

  /** Whether its type has a part of one of these kinds. A borrowed type that a mirror freezes may have any. */
  #holds(root: Model, kinds: readonly Model["kind"][]): boolean {
    const seen = new Set([root]);
    for (const model of seen) {
      if (this.#isBorrowed(model) ? isFrozen(model) : kinds.includes(model.kind)) return true;
      if (!this.#isBorrowed(model) && model.kind !== "codec") for (const part of partsOf(model)) seen.add(part);
    }
    return false;
  }

  #takesMore(root: Model): boolean {
    const seen = new Set([root]);
    for (const model of seen) {
      if (this.#isBorrowed(model) || model.kind === "codec") continue;
      if (
        model.kind === "ndarray" ||
        (model.kind !== "alias" && model.kind !== "union" && partsOf(model).some((part) => part.presence === "default"))
      )
        return true;
      for (const part of partsOf(model)) seen.add(part);
    }
    return false;
  }

  #declare(model: Model, name: string, side: Side, comment?: string): string {
    const route = this.#contract.borrowed.get(model);
    // An empty interface would take any value at all.
    const statement =
      !route && model.kind === "object" && partsOf(model).length > 0
        ? block(`export interface ${name} {`, this.#members(model, side), "}")
        : `export type ${name} = ${route ? this.#borrow(model, route, side) : this.#spell(model, side, "")};`;
    return documented(docsOf(model, comment), statement);
  }

  #borrow(model: Model, route: Route, side: Side): string {
    if (side !== "value") return `reem.Frozen<${this.present(model, "value")}>`;
    const from = this.#typeOfExport(route);
    const start =
      route.parameter === undefined ? `reem.Output<${from}>` : `reem.Param<${from}, ${literal(route.parameter)}>`;
    return route.steps.reduce((inner, { to, by = [] }) => generic(`reem.${to}`, [inner, ...by.map(literal)]), start);
  }

  #members(model: ModelOf<"object">, side: Side): string[] {
    const modifier = this.#readonlyMirrors && side === "mirror" ? "readonly " : "";
    const members = [...model.members()].map(([name, member]) => ({ name, member, type: this.whole(member, side) }));
    const lines = members.flatMap(({ name, member, type }) => [
      ...docsOf(member),
      `${modifier}${propertyName(name)}${mayBeAbsent(member, side) ? "?" : ""}: ${type};`,
    ]);
    if (typeof model.rest === "string") return lines;
    // TypeScript wants an index signature to cover the named members too.
    const rest = union([this.present(model.rest, side), ...members.map(({ type }) => type)]);
    return [`${modifier}[name: string]: ${rest};`, ...lines];
  }

  /** A user's type may have the name of one of the language's own. */
  #global(name: string, from: string): string {
    return from === "" && this.#declared.has(name) ? `globalThis.${name}` : name;
  }

  #spell(model: Model, side: Side, from: string): string {
    const type = (part: Model): string => this.present(part, side, from);
    const listOf = (item: string): string => (/^readonly | \| /.test(item) ? `(${item})[]` : `${item}[]`);
    // A write takes what a subscriber is given. Readonly members are no obstacle to that, but readonly collections are.
    const isReadonly = this.#readonlyMirrors && side !== "value";
    const [modifier, prefix] = isReadonly ? ["readonly ", "Readonly"] : ["", ""];
    const entry = side === "mirror" ? modifier : "";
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
          side === "input" ? "reem.NDArrayLike" : "reem.NDArray",
          shape ? [dtype, shape] : model.dtype ? [dtype] : [],
        );
      }
      case "object":
        return "{ [name: string]: never }";
      case "record":
        if (model.loose) return `{ ${entry}[name: string]: unknown }`;
        return type(model.key) === "string"
          ? `{ ${entry}[name: string]: ${type(model.value)} }`
          : `{ ${entry}[Name in ${type(model.key)}]: ${type(model.value)} }`;
      case "list":
        return modifier + listOf(type(model.item));
      case "set":
        return generic(this.#global(`${prefix}Set`, from), [type(model.item)]);
      case "map":
        return generic(this.#global(`${prefix}Map`, from), [type(model.key), type(model.value)]);
      case "tuple": {
        const required = model.items.findLastIndex((item) => !mayBeAbsent(item, side));
        const items = model.items.map((item, i) => (i <= required ? type(item) : `(${this.whole(item, side, from)})?`));
        return `${modifier}[${[...items, ...(model.rest ? [`...${listOf(type(model.rest))}`] : [])].join(", ")}]`;
      }
      case "union":
        return union(model.options.map(type));
      case "alias": {
        const inner = type(model.inner);
        if (!model.readonly || (isReadonly && (side === "mirror" || COLLECTIONS.includes(model.inner.kind))))
          return inner;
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

/** Whether a mirror may freeze a value of a borrowed type. It leaves ships' values and instances of classes alone. */
function isFrozen(model: Model): boolean {
  return outlineOf(model).options.some((option) =>
    option.kind === "codec" ? isFrozen(option.value) : option.kind === "unknown" || CONTAINERS.includes(option.kind),
  );
}

function mayBeAbsent({ presence }: Model, side: Side): boolean {
  return presence === "optional" || (presence === "default" && side === "input");
}
