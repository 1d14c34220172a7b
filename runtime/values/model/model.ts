import type { DType } from "../ndarray/dtype.js";
import type { Ship } from "../ships/ship.js";

/**
 * A schema as the runtime and the generator see it. `schema/read-zod.ts` builds it, and nothing else looks inside zod.
 * Recursive schemas make cycles. One copy of the package may build a model for another, so it is only ever added to.
 */
export type Model = Traits & Form;

export type ModelOf<K extends Form["kind"]> = Traits & Extract<Form, { kind: K }>;

export type Form =
  /** With `coerces`, `check` accepts stored values of other types too. */
  | { readonly kind: "string" | "number" | "boolean"; readonly coerces: boolean }
  | { readonly kind: "literal"; readonly values: readonly Literal[] }
  | { readonly kind: "bigint" | "date" | "bytes" | "unknown" | "never" }
  | { readonly kind: "ndarray"; readonly dtype: DType | undefined; readonly shape: Dimensions | undefined }
  | { readonly kind: "ship"; readonly ship: Ship }
  /** `rest` is for stored members that are not named: passed over, refused, or of a model. */
  | { readonly kind: "object"; members(): ReadonlyMap<string, Model>; readonly rest: "ignore" | "refuse" | Model }
  /** With `loose`, entries whose key does not match are kept as they are. */
  | { readonly kind: "record"; readonly key: Model; readonly value: Model; readonly loose: boolean }
  | { readonly kind: "list" | "set"; readonly item: Model }
  | { readonly kind: "tuple"; readonly items: readonly Model[]; readonly rest: Model | undefined }
  | { readonly kind: "map"; readonly key: Model; readonly value: Model }
  | {
      readonly kind: "union";
      readonly options: readonly Model[];
      readonly discriminator: string | undefined;
      /** Exactly one option must match. */
      readonly exclusive: boolean;
    }
  | {
      readonly kind: "codec";
      readonly stored: Model;
      readonly value: Model;
      readonly encode: Check;
      readonly decode: Check;
    }
  /** Optional, default, readonly, lazy and catch: `inner`, with other traits. */
  | { readonly kind: "alias"; readonly inner: Model; readonly readonly: boolean; readonly recover: Check | undefined }
  /** With `oneWay`, it will not do as the value side of a codec either. */
  | { readonly kind: "unstorable"; readonly reason: string; readonly oneWay: boolean };

export interface Traits {
  /** Whether the value may be absent, and whether it then has a default. */
  readonly presence: "required" | "optional" | "default";
  /** Gives the default, if `presence` says that there is one. */
  readonly fallback?: (() => unknown) | undefined;
  /** What a value must satisfy beyond its type. */
  readonly rules: readonly Rule[];
  /** Enforces the rules, on a value whose parts are already valid. Absent if there are none but `integer`. */
  readonly check?: Check | undefined;
  readonly description?: string | undefined;
  /** These two are from `.meta()`, and are only for people to read. */
  readonly deprecated?: boolean | undefined;
  readonly unit?: string | undefined;
}

export type Literal = string | number | boolean | null;
export type Dimensions = readonly (number | null)[];

export type Rule =
  /** A safe integer. */
  | { readonly kind: "integer" }
  /** On a number, a bigint or a date, whose bound is in milliseconds. */
  | { readonly kind: "min" | "max"; readonly value: number | bigint; readonly inclusive: boolean }
  | { readonly kind: "multipleOf"; readonly value: number | bigint }
  /** On a string, a list, a set or a map. */
  | { readonly kind: "minLength" | "maxLength"; readonly value: number }
  /** With `inCode`, matching the pattern is not what decides. */
  | { readonly kind: "format"; readonly name: string; readonly pattern: RegExp | undefined; readonly inCode?: boolean }
  /** Any of those above but `integer`, where the schema was not read fully. */
  | { readonly kind: "zod" }
  /** Code of the user's: a refinement, or an overwrite such as `trim`. `isAsync` may have to try it out. */
  | { readonly kind: "custom"; readonly overwrites: boolean; isAsync?(): boolean };

export type Check = (value: unknown) => { readonly success: true; readonly data: unknown } | Failure;

export interface Failure {
  readonly success: false;
  readonly error: { readonly issues: readonly { readonly path: readonly PropertyKey[]; readonly message: string }[] };
}

/** A model with no traits but those given. */
export function modelOf(form: Form, traits: Partial<Traits> = {}): Model {
  return { presence: "required", rules: [], ...traits, ...form };
}

export const UNKNOWN: Model = modelOf({ kind: "unknown" });

export function unionOf(options: readonly Model[], presence: Traits["presence"] = "required"): Model {
  return modelOf({ kind: "union", options, discriminator: undefined, exclusive: false }, { presence });
}

/** Builds something of a model on first use, and keeps it for as long as the model lives. */
export function perModel<M extends Model, T>(build: (model: M) => T): (model: M) => T {
  const built = new WeakMap<M, T>();
  return (model) => {
    let result = built.get(model);
    if (result === undefined) {
      result = build(model);
      built.set(model, result);
    }
    return result;
  };
}

/** A Map's entry, which is stored as a list of two. */
export const pairOf: (map: ModelOf<"map">) => Model = perModel(({ key, value }) =>
  modelOf({ kind: "tuple", items: [key, value], rest: undefined }),
);

/** The model without its own rules. Those of its parts remain. */
export const withoutRules: (model: Model) => Model = perModel((model) =>
  model.check ? { ...model, rules: model.rules.filter((rule) => rule.kind === "integer"), check: undefined } : model,
);

export function isInteger(model: Model): boolean {
  return model.rules.length > 0 && model.rules.some((rule) => rule.kind === "integer");
}

/** The models directly inside one, on the stored side. */
export function partsOf(model: Model): readonly Model[] {
  switch (model.kind) {
    case "object":
      return [...model.members().values(), ...(typeof model.rest === "string" ? [] : [model.rest])];
    case "record":
    case "map":
      return [model.key, model.value];
    case "list":
    case "set":
      return [model.item];
    case "tuple":
      return model.rest ? [...model.items, model.rest] : model.items;
    case "union":
      return model.options;
    case "codec":
      return [model.stored];
    case "alias":
      return [model.inner];
    default:
      return [];
  }
}

/** Every model that can be reached from `root`, once each. */
export function reachable(root: Model): Set<Model> {
  const found = new Set([root]);
  for (const model of found) for (const part of partsOf(model)) found.add(part);
  return found;
}

export function shipsIn(root: Model): Ship[] {
  return [...reachable(root)].flatMap((model) => (model.kind === "ship" ? [model.ship] : []));
}
