import { describeModel } from "../runtime/values/model/describe.js";
import {
  type Check,
  type Form,
  type Model,
  type ModelOf,
  modelOf,
  type Traits,
} from "../runtime/values/model/model.js";
import { acceptsKey } from "../runtime/values/model/outline.js";

/** The model of what both models accept. Merging them here means that nothing else has to know of intersections. */
export function intersect(a: Model, b: Model): Model {
  if (a === b) return a;
  const presence = a.fallback || b.fallback ? "default" : a.presence === b.presence ? a.presence : "required";
  const traits = { presence, fallback: a.fallback ?? b.fallback, description: a.description ?? b.description } as const;

  for (const [outer, other] of [
    [a, b],
    [b, a],
  ] as const) {
    const own = { ...traits, rules: outer.rules, check: outer.check };
    if (outer.kind === "alias") return { ...outer, ...own, inner: intersect(outer.inner, other) };
    if (outer.kind === "union") {
      const options = outer.options.map((option) => intersect(option, other)).filter(isPossible);
      return { ...outer, ...own, options };
    }
  }
  return { ...modelOf(mergeForms(a, b) ?? mergeForms(b, a) ?? impossible(a, b)), ...traits, ...bothRules(a, b) };
}

function isPossible(model: Model): boolean {
  return model.kind === "alias" ? isPossible(model.inner) : model.kind !== "never";
}

function bothRules(a: Model, b: Model): Pick<Traits, "rules" | "check"> {
  const [first, second] = [a.check, b.check];
  const both: Check = (value) => {
    const result = (first as Check)(value);
    return result.success ? (second as Check)(result.data) : result;
  };
  return { rules: [...a.rules, ...b.rules], check: first && second ? both : (first ?? second) };
}

function impossible(a: Model, b: Model): Form {
  const isJson = ({ kind }: Model): boolean =>
    ["string", "number", "boolean", "literal", "object", "record", "list", "never"].includes(kind);
  if (isJson(a) && isJson(b) && a.kind !== b.kind) return { kind: "never" };
  const reason = `an intersection of ${describeModel(a)} and ${describeModel(b)} has no one stored form; write it as one schema`;
  return { kind: "unstorable", reason, oneWay: false };
}

function mergeForms(a: Model, b: Model): Form | undefined {
  if (a.kind === "unstorable" || b.kind === "unknown") return a;
  if (a.kind === "literal") {
    const admits = (value: unknown): boolean =>
      b.kind === "literal" ? b.values.some((v) => v === value) : typeof value === b.kind;
    const values = a.values.filter(admits);
    return values.length > 0 ? { kind: "literal", values } : { kind: "never" };
  }
  if (a.kind === "object" && (b.kind === "object" || b.kind === "record")) return mergeObjects(a, b);
  if (a.kind === "record" && b.kind === "record") {
    return { ...a, key: intersect(a.key, b.key), value: intersect(a.value, b.value), loose: a.loose && b.loose };
  }
  if ((a.kind === "list" || a.kind === "set") && b.kind === a.kind) return { ...a, item: intersect(a.item, b.item) };
  if (a.kind === "ndarray" && b.kind === "ndarray") {
    const agree = (x: unknown, y: unknown): boolean => x === undefined || y === undefined || String(x) === String(y);
    const merged = { ...a, dtype: a.dtype ?? b.dtype, shape: a.shape ?? b.shape };
    return agree(a.dtype, b.dtype) && agree(a.shape, b.shape) ? merged : undefined;
  }
  return a.kind === b.kind && ["string", "number", "boolean", "bigint", "date", "bytes"].includes(a.kind)
    ? a
    : undefined;
}

function mergeObjects(a: ModelOf<"object">, b: ModelOf<"object" | "record">): Form {
  let members: Map<string, Model> | undefined;
  const merge = (): Map<string, Model> => {
    const merged = new Map(a.members());
    if (b.kind === "record") {
      const entry = modelOf(
        { kind: "alias", inner: b.value, readonly: false, recover: undefined },
        { presence: "optional" },
      );
      for (const [name, member] of merged) if (acceptsKey(b, name)) merged.set(name, intersect(member, entry));
    } else {
      for (const [name, member] of b.members()) merged.set(name, intersect(merged.get(name) ?? member, member));
    }
    return merged;
  };
  const rests = [a.rest, b.kind === "record" ? b.value : b.rest];
  const [first, second = first] = rests.filter((rest) => typeof rest !== "string");
  const rest = first && second ? intersect(first, second) : rests.includes("ignore") ? "ignore" : "refuse";
  return {
    kind: "object",
    rest,
    members: () => {
      members ??= merge();
      return members;
    },
  };
}
