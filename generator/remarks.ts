import type { Model } from "../runtime/values/model/model.js";
import { type ContractJson, nameIn, type Schema } from "./contract-json/format.js";

/** What a comment, `.describe()` or `.meta()` says of a value. */
export interface Remarks {
  readonly description?: string | undefined;
  readonly deprecated?: boolean | undefined;
  readonly unit?: string | undefined;
}

/** One layer of a schema, and what it passes remarks up from. */
interface Layer<T> extends Remarks {
  /** What it is another form of, or a choice between. Null is no option. */
  readonly options: readonly T[];
  /** What it holds any number of, or one at each position. Members are left out, as they have comments of their own. */
  readonly elements: readonly T[];
}

export function remarksOfModel(root: Model): Remarks {
  const isNull = (model: Model): boolean => model.kind === "literal" && model.values.every((value) => value === null);
  return gather(root, (model) => {
    const inner = model.kind === "alias" ? [model.inner] : model.kind === "union" ? model.options : [];
    const { description, deprecated, unit } = model;
    const options = inner.filter((option) => !isNull(option));
    return { description, deprecated, unit, options, elements: elementsOf(model) };
  });
}

function elementsOf(model: Model): readonly Model[] {
  if (model.kind === "list" || model.kind === "set") return [model.item];
  if (model.kind === "record" || model.kind === "map") return [model.value];
  return model.kind === "tuple" ? [...model.items, ...(model.rest ? [model.rest] : [])] : [];
}

export function remarksOfSchema(root: Schema, { $defs }: ContractJson): Remarks {
  return gather(root, (schema) => {
    const { $ref, anyOf, oneOf, prefixItems = [], items, properties, additionalProperties } = schema;
    const { description, deprecated } = schema;
    const { unit, type } = schema["x-reem"] ?? {};
    const inner = $ref ? [$defs[nameIn($ref)] as Schema] : (anyOf ?? oneOf ?? []);
    const each = items || (!properties && additionalProperties) || undefined;
    const rest = type === "map" ? each?.prefixItems?.[1] : each;
    const options = inner.filter((option) => !option.enum?.every((value) => value === null));
    return { description, deprecated, unit, options, elements: [...prefixItems, ...(rest ? [rest] : [])] };
  });
}

/** The outermost remark wins. Parts whose units differ give a list of them, with `?` for one that has none. */
function gather<T>(at: T, layerOf: (at: T) => Layer<T>, above: readonly T[] = []): Remarks {
  if (above.includes(at)) return {};
  const { description, deprecated, unit, options, elements } = layerOf(at);
  const parts = [...options, ...elements].map((part) => gather(part, layerOf, [...above, at]));
  const units = parts.map((part) => part.unit);
  const shared =
    new Set(units).size <= 1 ? units[0] : units.map((each) => each ?? "?").join(options[0] ? " or " : ", ");
  const only = options.length === 1 ? parts[0] : undefined;
  return {
    description: description ?? only?.description,
    deprecated: deprecated ?? only?.deprecated,
    unit: unit ?? shared,
  };
}

/** The remarks as sentences, for outputs that have no tags. `description` takes the place of theirs. */
export function sentencesOf(remarks: Remarks, description = remarks.description): string | undefined {
  const { deprecated, unit } = remarks;
  const lines = [deprecated && "Deprecated.", description, unit && `Unit: ${unit}`];
  return lines.filter(Boolean).join("\n") || undefined;
}
