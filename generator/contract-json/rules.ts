import { isInteger, type Model, type Rule } from "../../runtime/values/model/model.js";
import type { Annotations, Schema } from "./format.js";

type Bound = Extract<Rule, { kind: "min" | "max" }>;

const NUMERIC: readonly Rule["kind"][] = ["integer", "min", "max", "multipleOf"];
const SIZED: readonly Rule["kind"][] = ["minLength", "maxLength"];

/** The rules that the file can state for each kind of model. Any other counts as a refinement. */
const STATED: Partial<Record<Model["kind"], readonly Rule["kind"][]>> = {
  number: NUMERIC,
  bigint: NUMERIC,
  date: ["min", "max"],
  string: [...SIZED, "format"],
  list: SIZED,
  tuple: SIZED,
  set: SIZED,
  map: SIZED,
};

const STANDARD_FORMATS: Readonly<Record<string, string>> = { datetime: "date-time", url: "uri" };

export function countRefinements({ kind, rules }: Model): number {
  return rules.filter((rule) => !STATED[kind]?.includes(rule.kind)).length;
}

export function numberSchema(model: Model): Schema {
  const [min, max] = [tightest(model, "min"), tightest(model, "max")];
  return {
    type: isInteger(model) ? "integer" : "number",
    ...(min && { [min.inclusive ? "minimum" : "exclusiveMinimum"]: Number(min.value) }),
    ...(max && { [max.inclusive ? "maximum" : "exclusiveMaximum"]: Number(max.value) }),
    ...allOf(multiplesOf(model).map((value) => ({ multipleOf: Number(value) }))),
  };
}

export function bigintSchema(model: Model): Schema {
  const multiples = multiplesOf(model).map(String);
  return {
    type: ["integer", "string"],
    pattern: "^-?\\d+$",
    "x-reem": { type: "bigint", ...wholeBounds(model, String), multipleOf: multiples[0] ? multiples : undefined },
  };
}

export function dateSchema(model: Model): Schema {
  const bounds = wholeBounds(model, (time) => new Date(Number(time)).toISOString());
  return { type: "string", format: "date-time", "x-reem": { type: "date", ...bounds } };
}

export function stringSchema(model: Model): Schema {
  const formats = model.rules.flatMap((rule): Schema[] => {
    if (rule.kind !== "format") return [];
    const format = rule.name === "regex" ? undefined : (STANDARD_FORMATS[rule.name] ?? rule.name);
    // A JSON Schema pattern has no flags, so as one this would refuse text that is valid.
    if (rule.pattern && /[imsvy]/.test(rule.pattern.flags)) return [{ format, "x-reem": { regex: `${rule.pattern}` } }];
    const notes: Annotations = {
      unicode: rule.pattern?.unicode || undefined,
      inCode: (rule.pattern && rule.inCode) || undefined,
    };
    return [{ format, pattern: rule.pattern?.source, ...((notes.unicode || notes.inCode) && { "x-reem": notes }) }];
  });
  const [minLength, maxLength] = lengths(model);
  return { type: "string", minLength, maxLength, ...allOf(formats) };
}

/** The least and the most that the model's length may be, where it says. */
export function lengths({ rules }: Model, least = 0): [number | undefined, number | undefined] {
  const min = Math.max(least, ...rules.flatMap((rule) => (rule.kind === "minLength" ? rule.value : [])));
  const max = Math.min(...rules.flatMap((rule) => (rule.kind === "maxLength" ? rule.value : [])));
  return [min || undefined, max === Infinity ? undefined : max];
}

function allOf(parts: readonly Schema[]): Schema {
  return parts.length > 1 ? { allOf: parts } : (parts[0] ?? {});
}

function multiplesOf({ rules }: Model): (number | bigint)[] {
  return rules.flatMap((rule) => (rule.kind === "multipleOf" ? rule.value : []));
}

function tightest({ rules }: Model, kind: Bound["kind"]): Bound | undefined {
  let best: Bound | undefined;
  for (const rule of rules) {
    if (rule.kind !== kind || !Number.isFinite(Number(rule.value))) continue;
    const { value, inclusive } = rule as Bound;
    const [low, high] = kind === "min" ? [best?.value, value] : [value, best?.value];
    if (low === undefined || high === undefined || low < high || (low <= high && !inclusive)) best = rule as Bound;
  }
  return best;
}

/** Inclusive, and as text, which holds any bigint. */
function wholeBounds(
  model: Model,
  spell: (value: bigint) => string,
): Record<"minimum" | "maximum", string | undefined> {
  const text = (bound: Bound | undefined, inwards: bigint): string | undefined =>
    bound && spell(BigInt(bound.value) + (bound.inclusive ? 0n : inwards));
  return { minimum: text(tightest(model, "min"), 1n), maximum: text(tightest(model, "max"), -1n) };
}
