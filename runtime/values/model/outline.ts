import type { Step } from "../path.js";
import { type Check, isInteger, type Literal, type Model, type ModelOf, perModel, UNKNOWN, unionOf } from "./model.js";

/** Decides which operations a node has, in generated types and at run time alike. */
export type NodeKind = "number" | "string" | "boolean" | "list" | "tuple" | "object" | "unknown" | "value";

/** What a model comes to once aliases and unions are looked through. */
export interface Outline {
  readonly kind: NodeKind;
  /** The alternatives, other than null. */
  readonly options: readonly Model[];
  readonly nullable: boolean;
  /** The rules of the model itself, and of the aliases and options in it. */
  readonly checks: readonly Check[];
  /** One of those is the user's code, which may look at any part of the value. */
  readonly refines: boolean;
  /** One of those, such as `trim`, may replace the value. */
  readonly overwrites: boolean;
  /** `catch` stands in for data that does not fit. */
  readonly catches: boolean;
  /** The member whose value alone tells the options apart, if there are several and they have one. */
  readonly tag: string | undefined;
}

export const outlineOf: (model: Model) => Outline = perModel(buildOutline);

function buildOutline(model: Model): Outline {
  const layers = new Set<Model>();
  const visit = (layer: Model): void => {
    if (layers.has(layer)) return;
    layers.add(layer);
    if (layer.kind === "alias") visit(layer.inner);
    else if (layer.kind === "union") layer.options.forEach(visit);
  };
  visit(model);

  const concrete = [...layers].filter(({ kind }) => kind !== "alias" && kind !== "union" && kind !== "never");
  const isNull = (option: Model): boolean => option.kind === "literal" && option.values.every((v) => v === null);
  const options = concrete.filter((option) => !isNull(option));
  const kinds = new Set(options.map(nodeKindOf));
  const rules = [...layers].flatMap((layer) => layer.rules.filter((rule) => rule.kind === "custom"));
  return {
    kind: (kinds.size === 1 && [...kinds][0]) || "value",
    options,
    nullable: concrete.some(isNull),
    checks: [...layers].flatMap((layer) => layer.check ?? []),
    refines: rules.length > 0,
    overwrites: rules.some((rule) => rule.overwrites),
    catches: [...layers].some((layer) => layer.kind === "alias" && layer.recover),
    tag: options.length > 1 ? tagOf(options) : undefined,
  };
}

function tagOf(options: readonly Model[]): string | undefined {
  const members = options.map((option) => (option.kind === "object" ? option.members() : new Map<string, Model>()));
  return [...(members[0]?.keys() ?? [])].find((name) => {
    const values = members.map((each) => fixedValues(each.get(name)));
    return !values.includes(undefined) && new Set(values.flat()).size === values.flat().length;
  });
}

/** The only values that a member can be stored as, if it is a required literal or enum. */
export function fixedValues(member: Model | undefined): readonly Literal[] | undefined {
  if (member?.presence !== "required" || member.check) return undefined;
  if (member.kind === "alias") return member.recover ? undefined : fixedValues(member.inner);
  return member.kind === "literal" ? member.values : undefined;
}

function nodeKindOf({ kind }: Model): NodeKind {
  if (kind === "record") return "object";
  const own: readonly string[] = ["number", "string", "boolean", "list", "tuple", "object", "unknown"];
  return own.includes(kind) ? (kind as NodeKind) : "value";
}

export function holdsIntegers(model: Model): boolean {
  return outlineOf(model).options.every(isInteger);
}

/** The members that an object node has as properties: those of every option, for a union. */
export function memberNames(model: Model): string[] {
  const { kind, options } = outlineOf(model);
  if (kind !== "object") return [];
  return [...new Set(options.flatMap((option) => (option.kind === "object" ? [...option.members().keys()] : [])))];
}

export interface Slot {
  readonly model: Model;
  /** It is an optional member, a record entry or a list element. */
  readonly removable: boolean;
  /** Where the options of a union differ, the model that each has here. `model` is then a union of them. */
  readonly variants?: readonly Model[];
}

/** What may be at one step inside a model, or undefined if the schema has no such step. */
export function slotAt(model: Model, step: Step): Slot | undefined {
  const { kind, options } = outlineOf(model);
  if (kind === "value") return undefined;
  return mergeSlots(options.map((option) => slotInOption(option, step)));
}

/** What `at` gives for a step that the schema does not name: a record's entries or a list's elements. */
export function restSlot(model: Model): Slot | undefined {
  return mergeSlots(outlineOf(model).options.map(restInOption));
}

function mergeSlots(candidates: readonly (Slot | undefined)[]): Slot | undefined {
  const slots = candidates.filter((slot) => slot !== undefined);
  const models = [...new Set(slots.map((slot) => slot.model))];
  const removable = slots.some((slot) => slot.removable);
  if (models.length <= 1) return slots[0] && { model: slots[0].model, removable };
  const presence = models.some((model) => model.presence !== "required") ? "optional" : "required";
  return { model: unionOf(models, presence), removable, variants: models };
}

export function slotInOption(option: Model, step: Step): Slot | undefined {
  if (option.kind === "unknown") return restInOption(option);
  if (typeof step === "number") {
    if (option.kind === "list") return restInOption(option);
    if (option.kind !== "tuple" || step < 0) return undefined;
    const item = option.items[step];
    return item ? { model: item, removable: false } : restInOption(option);
  }
  if (option.kind === "record") {
    if (acceptsKey(option, step)) return restInOption(option);
    return option.loose ? { model: UNKNOWN, removable: true } : undefined;
  }
  if (option.kind !== "object") return undefined;
  const member = option.members().get(step);
  return member ? { model: member, removable: member.presence !== "required" } : restInOption(option);
}

function restInOption(option: Model): Slot | undefined {
  switch (option.kind) {
    case "unknown":
      return { model: UNKNOWN, removable: true };
    case "list":
      return { model: option.item, removable: true };
    case "tuple":
      return option.rest && { model: option.rest, removable: false };
    case "record":
      return { model: option.value, removable: true };
    case "object":
      return typeof option.rest === "string" ? undefined : { model: option.rest, removable: true };
    default:
      return undefined;
  }
}

export function acceptsKey(record: ModelOf<"record">, name: string): boolean {
  const { key } = record;
  if (key.kind === "string" && !key.check) return true;
  const accepts = (model: Model, value: string | number): boolean => {
    const checked = model.check?.(value);
    // A key that a rule would rewrite, as `toLowerCase` does, would come back under another name.
    if (checked && !(checked.success && checked.data === value)) return false;
    if (model.kind === "alias") return accepts(model.inner, value);
    if (model.kind === "union") return model.options.some((option) => accepts(option, value));
    if (model.kind === "literal") return model.values.includes(value);
    return model.kind === typeof value && (!isInteger(model) || Number.isSafeInteger(value));
  };
  const number = Number(name);
  return accepts(key, name) || (Number.isFinite(number) && String(number) === name && accepts(key, number));
}
