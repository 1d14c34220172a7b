import { OPERATIONS, type Role } from "../../runtime/client/bind.js";
import { reservedNames } from "../../runtime/client/node.js";
import type { Model } from "../../runtime/values/model/model.js";
import {
  memberNames,
  type Outline,
  outlineOf,
  restSlot,
  type Slot,
  slotAt,
} from "../../runtime/values/model/outline.js";
import type { Step } from "../../runtime/values/path.js";
import type { ContractModel } from "../contract-model.js";
import { pascalCase, TypeNames } from "../type-names.js";
import { docsOf, sharedDescription } from "./comments.js";
import { block, extension, generic, literal, propertyName, union } from "./syntax.js";
import type { ValueTypes } from "./value-types.js";

export const TYPES = "types.";

/** A node with parts, which gets an interface of its own. */
interface Composite {
  readonly options: readonly Model[];
  readonly name: string;
  /** Its type parameters' defaults: the types of the value where it was first met. */
  readonly defaults: readonly string[];
}

/** Writes the types of one class's nodes. It follows the same outlines as the runtime, which makes the nodes. */
export class NodeTypes {
  readonly statements: string[] = [];
  readonly #class: Role;
  readonly #contract: ContractModel;
  readonly #values: ValueTypes;
  readonly #composites = new Map<Model, Composite[]>();
  readonly #names = new TypeNames();

  constructor(className: Role, contract: ContractModel, values: ValueTypes) {
    this.#class = className;
    this.#contract = contract;
    this.#values = values;
  }

  /** The interfaces of the nodes so far, by name. */
  get names(): string[] {
    return [...this.#composites.values()].flat().map(({ name }) => `${name}Node`);
  }

  /** The type of the node at `step` in its parent, or with no step, of a root. `hint` names any new interface. */
  typeOf({ model, removable }: Slot, step: Step | undefined, hint: string): string {
    const isMember = typeof step === "string";
    // Removing an element would move the ones that others listen to.
    const deletable =
      removable && (this.#class === "Store" || (this.#class === "Publisher" && typeof step !== "number"));
    // A subscriber is told when the member that it listens to is deleted.
    const node = this.#node(model, hint, removable && isMember);
    return deletable ? `${node} & reem.Deletable` : node;
  }

  #node(model: Model, hint: string, mayVanish = false): string {
    const outline = outlineOf(model);
    const { kind } = outline;
    const parameters = this.#parameters(model, mayVanish);
    const leaf = (name: string, usual?: string): string => {
      const [value, input = value] = parameters;
      return generic(`reem.${name}`, value !== input ? parameters : value === usual ? [] : [value as string]);
    };
    if (kind === "unknown")
      return leaf(this.#class === "Store" ? "UnknownNode" : `Unknown${this.#class}Node`, "unknown");
    if (kind === "object" || kind === "list" || kind === "tuple")
      return this.#composite(model, outline, parameters, hint);
    if (this.#class !== "Store") return leaf(this.#channelNode(model));
    return leaf(`${pascalCase(kind)}Node`, kind === "value" ? undefined : kind);
  }

  /** What gives a publisher's or a subscriber's node its operations. A member named `read` keeps its property. */
  #channelNode(model: Model): string {
    if (this.#class === "Publisher") return "PublisherNode";
    return outlineOf(model).kind === "object" && memberNames(model).includes("read")
      ? "SubscriberNode"
      : "ReadableNode";
  }

  #parameters(model: Model, mayVanish: boolean): string[] {
    const [value, input] = [this.#values.whole(model, "value", TYPES), this.#values.whole(model, "input", TYPES)];
    if (this.#class === "Store") return [value, input];
    if (this.#class === "Publisher") return [input];
    const mirrored = this.#values.whole(model, "mirror", TYPES);
    return [mayVanish && model.presence === "required" ? union([mirrored, "undefined"]) : mirrored];
  }

  #composite(model: Model, { options }: Outline, parameters: readonly string[], hint: string): string {
    const first = options[0] as Model;
    const known = this.#composites.get(first) ?? [];
    let composite = known.find(
      (c) => c.options.length === options.length && c.options.every((o) => options.includes(o)),
    );
    if (!composite) {
      const own = options.length === 1 ? first : model;
      const name = this.#names.claim(this.#contract.names.get(own) ?? this.#contract.names.get(model) ?? hint);
      composite = { options, name, defaults: this.#parameters(own, false) };
      this.#composites.set(first, [...known, composite]);
      this.#declare(model, composite);
    }
    const isUsual = parameters.every((parameter, i) => parameter === composite.defaults[i]);
    const followsValue = new Set(parameters).size === 1 && new Set(composite.defaults).size === 1;
    return generic(`${composite.name}Node`, isUsual ? [] : followsValue ? parameters.slice(0, 1) : parameters);
  }

  #declare(model: Model, { options, name, defaults }: Composite): void {
    const { kind } = outlineOf(model);
    const length = Math.max(0, ...options.map((option) => (option.kind === "tuple" ? option.items.length : 0)));
    const steps: Step[] = kind === "object" ? memberNames(model) : Array.from({ length }, (_, i) => i);
    // Interfaces stand in the order in which a reader meets them, and the parts add their own.
    const at = this.statements.length;
    const properties = steps.flatMap((step) => {
      const slot = slotAt(model, step) as Slot;
      const type = this.typeOf(slot, step, name + pascalCase(String(step)));
      const comment = docsOf(slot.model, slot.variants && sharedDescription(slot.variants));
      return [...comment, `readonly ${propertyName(step)}: ${type};`];
    });

    const members = steps.length > 0 ? `${name}Members` : "reem.NoMembers";
    const reserved = reservedNames(OPERATIONS[this.#class]).filter((taken) => steps.includes(taken));
    const shown = reserved.length > 0 ? `Omit<${members}, ${union(reserved.map(literal))}>` : members;
    const parameters = this.#class === "Store" ? ["T", "In"] : ["T"];
    const node = extension(
      `${name}Node`,
      parameters.map((parameter, i) => `${parameter} = ${i > 0 && defaults[i] === defaults[0] ? "T" : defaults[i]}`),
      [...this.#bases(model, name, members), ...(kind === "object" && steps.length > 0 ? [shown] : [])],
    );
    const table = block(`export interface ${members} {`, properties, "}");
    this.statements.splice(at, 0, node, ...(steps.length > 0 ? [table] : []));
  }

  /** What gives a node its operations, and `at`. */
  #bases(model: Model, name: string, members: string): string[] {
    const { kind, options } = outlineOf(model);
    const slot = restSlot(model);
    const hint = `${name}${kind === "object" ? "Entry" : "Item"}`;
    const keys = options.map((o) =>
      o.kind === "record" && !o.loose ? this.#values.present(o.key, "value", TYPES) : "string",
    );
    const key = kind === "object" ? union(keys) : "number";
    if (this.#class !== "Store") {
      const rest = slot ? [this.typeOf(slot, kind === "object" ? "" : 0, hint), key] : [];
      return [`reem.${this.#channelNode(model)}<T>`, generic("reem.Parts", [members, ...rest])];
    }
    const rest = slot ? [this.#node(slot.model, hint)] : [];
    if (kind === "list") return [generic("reem.ListNode", ["T", "In", ...rest])];
    if (kind === "tuple") return [generic("reem.TupleNode", ["T", "In", members, ...rest])];
    return [generic("reem.ObjectNode", ["T", "In", members, ...rest, ...(slot ? [key] : [])])];
  }
}
