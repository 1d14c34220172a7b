import type { Dimensions, Literal } from "../../runtime/values/model/model.js";
import { type Annotations, type ContractJson, nameIn, type Presence, type Schema } from "./format.js";

// JSON Schema has many spellings for one thing. What reads a contract works from this one form instead.

export interface Bound {
  readonly value: number | bigint;
  readonly inclusive: boolean;
}

export interface Range {
  readonly min: Bound | undefined;
  readonly max: Bound | undefined;
}

export interface Member {
  readonly schema: Schema;
  readonly presence: Presence;
}

export interface TextFormat {
  readonly name: string | undefined;
  /** As a JavaScript literal: `/^a/i`. */
  readonly regex: string | undefined;
}

const formatNotes = new WeakMap<TextFormat, Annotations | undefined>();

/** Older files lack these notes. They are kept apart, so that options are equal whichever release wrote their file. */
export function notesOn(format: TextFormat): Pick<Annotations, "unicode" | "inCode"> {
  return formatNotes.get(format) ?? {};
}

function textFormatOf({ format: name, pattern, "x-reem": notes }: Schema): TextFormat {
  const format = { name, regex: pattern ? `/${pattern}/` : notes?.regex };
  formatNotes.set(format, notes);
  return format;
}

type Form =
  | { readonly kind: "literal"; readonly value: Literal }
  | { readonly kind: "boolean" | "unknown" }
  | { readonly kind: "string"; readonly length: Range; readonly formats: readonly TextFormat[] }
  | {
      readonly kind: "number" | "integer" | "bigint" | "date";
      readonly range: Range;
      readonly multiples: readonly (number | bigint)[];
    }
  | { readonly kind: "ndarray" | "bytes"; readonly dtype: string | undefined; readonly shape: Dimensions | undefined }
  | { readonly kind: "ship"; readonly label: string }
  | {
      readonly kind: "object" | "record";
      readonly members: ReadonlyMap<string, Member>;
      /** For names that are not members. With `key`, only for those that match it; with `loose`, others may be anything. */
      readonly rest: "ignore" | "refuse" | Schema;
      readonly key: Schema | undefined;
      readonly loose: boolean;
    }
  | {
      readonly kind: "list" | "tuple" | "set" | "map";
      readonly items: readonly Schema[];
      readonly rest: Schema | undefined;
      readonly length: Range;
    };

/** One thing that a value may be, once references and unions are looked through. */
export type Option = Form & {
  /** The type that it is the definition of, if any. */
  readonly name: string | undefined;
  /** The user's code that a value passes through. */
  readonly refinements: number;
  readonly codec: boolean;
  readonly coerces: boolean;
};

export type OptionOf<K extends Option["kind"]> = Option & { readonly kind: K };
export type ObjectOption = Extract<Option, { members: unknown }>;
export type ArrayOption = Extract<Option, { items: unknown }>;

export interface Choice {
  readonly options: readonly Option[];
  /** A read replaces any stored value that is invalid. */
  readonly catches: boolean;
  /** For each `z.xor` among the unions, the options of each of its parts. */
  readonly xors: readonly (readonly Option[][])[];
}

export function choiceOf(root: Schema, { $defs }: ContractJson): Choice {
  const options: Option[] = [];
  const open = new Set<Schema>();
  const xors: Option[][][] = [];
  let catches = false;

  const visit = (schema: Schema, outer: Omit<Option, "kind" | "coerces">, inUnion: boolean): void => {
    if (open.has(schema) || schema.not) return;
    open.add(schema);
    const notes = schema["x-reem"] ?? {};
    const refinements = outer.refinements + (notes.refinements ?? 0);
    const own = { name: outer.name, refinements, codec: outer.codec || notes.codec === true };
    // A union picks its option by the stored type before the option's `catch` has a say.
    catches ||= notes.catch === true && !inUnion;
    const parts = schema.anyOf ?? schema.oneOf;
    if (schema.$ref) {
      visit($defs[nameIn(schema.$ref)] as Schema, { ...own, name: nameIn(schema.$ref) }, inUnion);
    } else if (parts) {
      const optionsOfParts = parts.map((part) => {
        const first = options.length;
        visit(part, { ...own, name: undefined }, true);
        return options.slice(first);
      });
      if (schema.oneOf) xors.push(optionsOfParts);
    } else {
      for (const form of formsOf(schema)) options.push({ ...form, ...own, coerces: notes.coerce === true });
    }
    open.delete(schema);
  };
  visit(root, { name: undefined, refinements: 0, codec: false }, false);
  return { options, catches, xors };
}

/** The forms of a schema that is neither a reference nor a union. Only an enum has several. */
function formsOf(schema: Schema): Form[] {
  return schema.enum?.map((value) => ({ kind: "literal", value })) ?? [formOf(schema)];
}

function formOf(schema: Schema): Form {
  const notes = schema["x-reem"] ?? {};
  const rules = [schema, ...(schema.allOf ?? [])];
  const kind = notes.type ?? schema.type;
  switch (kind) {
    case "boolean":
      return { kind };
    case "string": {
      const formats = rules.map(textFormatOf).filter(({ name, regex }) => name ?? regex);
      return { kind, length: between(schema.minLength, schema.maxLength), formats };
    }
    case "number":
    case "integer": {
      const min = bound(schema.minimum) ?? bound(schema.exclusiveMinimum, false);
      const max = bound(schema.maximum) ?? bound(schema.exclusiveMaximum, false);
      return { kind, range: { min, max }, multiples: rules.flatMap((rule) => rule.multipleOf ?? []) };
    }
    case "bigint":
    case "date": {
      const read = kind === "date" ? Date.parse : BigInt;
      const [min, max] = [notes.minimum, notes.maximum].map((text) => (text === undefined ? text : read(text)));
      return { kind, range: between(min, max), multiples: notes.multipleOf?.map(BigInt) ?? [] };
    }
    case "ndarray":
      return { kind, dtype: notes.dtype, shape: notes.shape };
    case "bytes":
      return { kind, dtype: "uint8", shape: [null] };
    case "ship":
      return { kind, label: notes.label ?? "" };
    case "object":
    case "record": {
      const members = Object.entries(schema.properties ?? {}).map(([name, member]): [string, Member] => {
        const presence = schema.required?.includes(name) ? "required" : (member["x-reem"]?.presence ?? "optional");
        return [name, { schema: member, presence }];
      });
      const rest = notes.looseValue ?? schema.additionalProperties ?? "ignore";
      const key = schema.propertyNames ?? notes.key;
      return { kind, members: new Map(members), rest: rest || "refuse", key, loose: notes.looseValue !== undefined };
    }
    case "array":
    case "set":
    case "map": {
      const [items, rest] = [schema.prefixItems ?? [], schema.items || undefined];
      const most = rest ? schema.maxItems : Math.min(items.length, schema.maxItems ?? Infinity);
      const plain = items.length > 0 || !rest ? "tuple" : "list";
      return { kind: kind === "array" ? plain : kind, items, rest, length: between(schema.minItems, most) };
    }
    default:
      return { kind: "unknown" };
  }
}

function bound(value: number | bigint | undefined, inclusive = true): Bound | undefined {
  return value === undefined ? undefined : { value, inclusive };
}

export function between(min: number | bigint | undefined, max: number | bigint | undefined): Range {
  return { min: bound(min), max: bound(max) };
}

/** The schemas directly inside an option, each with its member's name or its index, if it has just one. */
export function partsIn(option: Option): (readonly [step: string | number | undefined, schema: Schema])[] {
  if (!("rest" in option)) return [];
  const named: (readonly [string | number, Schema])[] =
    "members" in option ? [...option.members].map(([name, { schema }]) => [name, schema]) : [...option.items.entries()];
  return typeof option.rest === "object" ? [...named, [undefined, option.rest]] : named;
}

/** Whether any option at or under `schema` passes the test. */
export function holds(schema: Schema, contract: ContractJson, test: (option: Option) => boolean): boolean {
  const schemas = new Set([schema]);
  for (const next of schemas) {
    for (const option of choiceOf(next, contract).options) {
      if (test(option)) return true;
      for (const [, part] of partsIn(option)) schemas.add(part);
    }
  }
  return false;
}
