import { z } from "zod";
import {
  type Check,
  type Form,
  type Literal,
  type Model,
  modelOf,
  type Traits,
  UNKNOWN,
} from "../runtime/values/model/model.js";
import { intersect } from "./intersect.js";
import { isAsync, rulesOf } from "./read-zod-checks.js";

// Only this module and its half for checks look inside zod. Schemas may come from another copy of it, so they go by
// definitions and traits, never by classes.

type Schema = z.core.$ZodType;
type Definition = z.core.$ZodTypes["_zod"]["def"];

/** Marks the test of a custom schema as one of ours. */
export const FORM: unique symbol = Symbol.for("reem-ts.form");

export function isSchema(value: unknown): value is Schema {
  return (value as Partial<Schema> | undefined)?._zod?.traits?.has("$ZodType") === true;
}

const models = new WeakMap<Schema, Model>();

/** One schema always gives the same model, which is how recursion ends and how exported schemas are recognised. */
export function readSchema(schema: Schema): Model {
  const known = models.get(schema);
  if (known) return known;
  const model = modelOf({ kind: "never" });
  models.set(schema, model);

  const form = formOf(schema);
  const presence = presenceOf(schema, form);
  const own = traitsOf(schema, form);
  const fallback = presence === "default" ? () => z.core.parse(schema, undefined) : undefined;
  const { description, deprecated, unit } = z.globalRegistry.get(schema) ?? {};
  return Object.assign(model, form, own, {
    presence,
    fallback,
    description,
    deprecated: deprecated === undefined ? undefined : Boolean(deprecated),
    unit: typeof unit === "string" && unit.trim() !== "" ? unit : undefined,
  });
}

function alias(inner: Model, extra: { readonly?: boolean; recover?: Check } = {}): Form {
  return { kind: "alias", inner, readonly: extra.readonly ?? false, recover: extra.recover };
}

function unstorable(reason: string, oneWay = false): Form {
  return { kind: "unstorable", reason, oneWay };
}

function once<T>(make: () => T): () => T {
  let made: T | undefined;
  return () => {
    made ??= make();
    return made;
  };
}

function formOf(schema: Schema): Form {
  const def = schema._zod.def as Definition;
  switch (def.type) {
    case "string":
    case "number":
    case "boolean":
      return { kind: def.type, coerces: def.coerce === true };
    case "template_literal":
      return { kind: "string", coerces: false };
    case "bigint":
    case "date":
      return { kind: def.type };
    case "any":
    case "unknown":
      return { kind: "unknown" };
    case "never":
    case "undefined":
    case "void":
      return { kind: "never" };
    case "null":
    case "enum":
    case "literal":
      return literalForm([...(schema._zod.values ?? [])]);
    case "object": {
      const members = once(
        () => new Map(Object.entries(def.shape).map(([name, s]) => [name, readSchema(s as Schema)])),
      );
      const rest = def.catchall && readSchema(def.catchall);
      return {
        kind: "object",
        members,
        rest: !rest ? "ignore" : def.catchall?._zod.def.type === "never" ? "refuse" : rest,
      };
    }
    case "record":
      return recordForm(def);
    case "array":
      return { kind: "list", item: readSchema(def.element) };
    case "set":
      return { kind: "set", item: readSchema(def.valueType) };
    case "map":
      return { kind: "map", key: readSchema(def.keyType), value: readSchema(def.valueType) };
    case "tuple":
      return { kind: "tuple", items: def.items.map(readSchema), rest: def.rest ? readSchema(def.rest) : undefined };
    case "union": {
      const { discriminator } = def as { discriminator?: string };
      const exclusive = def.inclusive === false && discriminator === undefined;
      return { kind: "union", options: def.options.map(readSchema), discriminator, exclusive };
    }
    case "nullable":
      return { kind: "union", options: [readSchema(def.innerType), NULL], discriminator: undefined, exclusive: false };
    case "intersection":
      return alias(intersect(readSchema(def.left), readSchema(def.right)));
    case "optional":
    case "nonoptional":
    case "default":
    case "prefault":
      return alias(readSchema(def.innerType));
    case "readonly":
      return alias(readSchema(def.innerType), { readonly: true });
    case "lazy":
      return alias(readSchema((schema as z.core.$ZodLazy)._zod.innerType));
    case "catch":
      return alias(readSchema(def.innerType), {
        recover: checkWith(() => z.core.clone(schema, { ...def, innerType: z.never() } as Definition)),
      });
    case "pipe":
      return pipeForm(schema, def);
    case "custom":
      return customForm(schema, def);
    case "transform":
    case "success":
      return unstorable("a transform runs one way, so what it makes cannot be written; use z.codec", true);
    case "nan":
      return unstorable("JSON has no NaN; use null, or keep the numbers in an ndarray");
    case "file":
      return unstorable("a File cannot be stored as it is; use bytes(), or a ship");
    default:
      return unstorable(`a ${def.type} cannot be stored; store the data that it stands for`);
  }
}

const NULL = modelOf({ kind: "literal", values: [null] });

function literalForm(all: readonly unknown[]): Form {
  const values = all.filter((value) => value !== undefined);
  if (values.length > 0 && values.every((value) => typeof value === "bigint")) return { kind: "bigint" };
  if (values.some((value) => typeof value === "bigint" || (typeof value === "number" && !Number.isFinite(value)))) {
    return unstorable(
      "these literals cannot all be stored as JSON; keep to strings, finite numbers, booleans and null",
    );
  }
  return values.length === 0 ? { kind: "never" } : { kind: "literal", values: values as Literal[] };
}

/** A record with a fixed set of keys is an object. */
function recordForm(def: z.core.$ZodRecordDef): Form {
  const loose = def.mode === "loose";
  const names = def.keyType._zod.values;
  if (!names) return { kind: "record", key: readSchema(def.keyType), value: readSchema(def.valueType), loose };
  const members = once(() => {
    const value = readSchema(def.valueType);
    const member = def.partial ? modelOf(alias(value), { presence: "optional" }) : value;
    return new Map([...names].map((name) => [String(name), member]));
  });
  return { kind: "object", members, rest: loose ? UNKNOWN : "refuse" };
}

/** The stored side is ours to walk, so zod is given only the conversion and the value side. */
function pipeForm(schema: Schema, def: z.core.$ZodPipeDef): Form {
  if (def.in._zod.def.type === "transform") {
    return unstorable(
      "z.preprocess runs one way, so it does not say what is stored; use z.codec(stored, value, { decode, encode }), or z.coerce",
      true,
    );
  }
  const [stored, value] = [readSchema(def.in), readSchema(def.out)];
  const oneWay = [stored, value].find((side) => side.kind === "unstorable" && side.oneWay);
  if (oneWay?.kind === "unstorable") return unstorable(oneWay.reason, true);
  if (isAsync(def.transform) || isAsync(def.reverseTransform)) {
    return unstorable(
      "an async codec cannot run inside an atomic operation; make it synchronous, or use binaryShip",
      true,
    );
  }
  const conversion = once(() => z.core.clone(schema, { ...def, in: z.any(), checks: [] } as Definition));
  return {
    kind: "codec",
    stored,
    value,
    decode: (input) => explained(z.core.safeParse(conversion(), input)),
    encode: (output) => explained(z.core.safeEncode(conversion(), output)),
  };
}

function customForm(schema: Schema, def: z.core.$ZodCustomDef): Form {
  const ours = (def.fn as { [FORM]?: Form })[FORM];
  if (ours) return ours;
  const name = (schema._zod.bag.Class as { name?: string } | undefined)?.name;
  if (name === undefined) return { kind: "unknown" };
  const wayOut = name === "Uint8Array" || name === "Buffer" ? "use bytes()" : "wrap it in z.codec, or use shipped()";
  return unstorable(`JSON cannot hold an instance of ${name}; ${wayOut}`);
}

function presenceOf(schema: Schema, form: Form): Traits["presence"] {
  const { type } = schema._zod.def;
  if (type === "default" || type === "prefault") return "default";
  const parts =
    form.kind === "alias"
      ? [form.inner]
      : form.kind === "codec"
        ? [form.stored]
        : form.kind === "union"
          ? form.options
          : [];
  const inner = parts.find((part) => part.presence !== "required")?.presence ?? "required";
  if (inner === "default") return inner;
  if (type === "nonoptional") return "required";
  // `undefined` is stored as absence, so a schema that admits it admits that.
  const admitsUndefined =
    type === "optional" || type === "void" || (parts.length === 0 && schema._zod.values?.has(undefined));
  return admitsUndefined ? "optional" : inner;
}

/** Compiled on first use, which most rules of a large contract never see. */
function checkWith(make: () => Schema): Check {
  const compiled = once(() => z.compile(make()));
  return (value) => explained(z.core.safeParse(compiled(), value));
}

/** zod says no more than "Invalid input" of text that fails a template literal. A message of the user's is kept. */
function explained(result: z.core.util.SafeParseResult<unknown>): ReturnType<Check> {
  if (result.success) return result;
  const issues = result.error.issues.map((issue) =>
    issue.code === "invalid_format" && issue.format === "template_literal" && issue.message === "Invalid input"
      ? { ...issue, message: `Invalid string: must match pattern /${issue.pattern}/` }
      : issue,
  );
  return { success: false, error: { issues } };
}

function traitsOf(schema: Schema, form: Form): Pick<Traits, "rules" | "check"> {
  const def = schema._zod.def as Definition;
  const isOurs = def.type === "custom" && FORM in def.fn;
  const ownCheck = schema._zod.traits.has("$ZodCheck") && !isOurs ? [schema as unknown as z.core.$ZodCheck] : [];
  const checks = [...ownCheck, ...((def.checks ?? []) as z.core.$ZodCheck[])];
  const rules = checks.flatMap(rulesOf);
  if (def.type === "template_literal") rules.push({ kind: "format", name: "regex", pattern: schema._zod.pattern });
  if (def.type === "literal" && form.kind === "bigint")
    rules.push({ kind: "custom", overwrites: false, isAsync: () => false });

  const coerces = "coerces" in form && form.coerces;
  if (!coerces && rules.every((rule) => rule.kind === "integer")) return { rules };
  // A scalar is checked whole. A container's parts have been walked already, which leaves only its own rules.
  const isScalar = ["string", "number", "boolean", "bigint", "date", "literal", "unknown"].includes(form.kind);
  return {
    rules,
    check: checkWith(() => (isScalar ? schema : z.any().check(...(checks as z.core.$ZodCheck<unknown>[])))),
  };
}
