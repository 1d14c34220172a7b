import type { Model, ModelOf } from "../../runtime/values/model/model.js";
import { outlineOf } from "../../runtime/values/model/outline.js";
import { arrayShip } from "../../runtime/values/ships/array-ship.js";
import type { ContractModel } from "../contract-model.js";
import { type Annotations, type ContractJson, type EntryJson, FORMAT_VERSION, refTo, type Schema } from "./format.js";
import { bigintSchema, countRefinements, dateSchema, lengths, numberSchema, stringSchema } from "./rules.js";

/** The contract as data: what is stored, with nothing that needs the schema's code to be run. */
export function contractJson({ entries, names }: Pick<ContractModel, "entries" | "names">): ContractJson {
  const writer = new SchemaWriter(names);
  const json = {
    version: FORMAT_VERSION,
    entries: sorted(
      entries.map(
        ({ exportName, kind, template, params: typed, history, ttlMs, description, model }): [string, EntryJson] => {
          const presence = model.presence === "required" ? undefined : model.presence;
          const schema = writer.use(model);
          const schemas = [...typed].map(([name, parameter]) => [name, writer.use(parameter)]);
          const params = typed.size > 0 ? Object.fromEntries(schemas) : undefined;
          return [
            exportName,
            { kind, name: template.text, params, history: history || undefined, ttlMs, description, presence, schema },
          ];
        },
      ),
    ),
    $defs: sorted([...names].map(([model, name]) => [name, writer.define(model)])),
  };
  // Through text, so that it is exactly what a reader of the file gets.
  return JSON.parse(JSON.stringify(json));
}

/** The contract with a type for each former name too, since programs can still import those. */
export function withFormerNames(json: ContractJson, { names, formerNames }: ContractModel): ContractJson {
  const writer = new SchemaWriter(names);
  const former = [...formerNames].map(([name, model]) => [name, { ...writer.use(model), deprecated: true }] as const);
  return { ...json, $defs: JSON.parse(JSON.stringify(sorted([...Object.entries(json.$defs), ...former]))) };
}

export function contractText(contract: ContractJson, header: string): string {
  const file = { $comment: header, $schema: "https://json-schema.org/draft/2020-12/schema", ...contract };
  return `${layOut(file, "", 0)}\n`;
}

/** What is short stays on one line, so that a changed member is one line of a diff. */
function layOut(value: unknown, indent: string, taken: number): string {
  if (typeof value !== "object" || value === null) return JSON.stringify(value);
  const [open, close] = Array.isArray(value) ? "[]" : "{}";
  const parts = Object.entries(value).map(([name, part]) => {
    const label = open === "{" ? `${JSON.stringify(name)}: ` : "";
    return label + layOut(part, `${indent}  `, label.length);
  });
  if (parts.length === 0) return `${open}${close}`;
  if (indent.length > 2 && !("properties" in value)) {
    const line = open === "{" ? `{ ${parts.join(", ")} }` : `[${parts.join(", ")}]`;
    if (indent.length + taken + line.length < 120 && !line.includes("\n")) return line;
  }
  // Added up, since `join` would copy the whole file once for each level of it.
  let lines = "";
  for (const part of parts) lines += `${lines ? "," : ""}\n${indent}  ${part}`;
  return `${open}${lines}\n${indent}${close}`;
}

/** By name, so that moving a declaration to another file changes nothing. */
function sorted<T>(pairs: readonly (readonly [string, T])[]): Record<string, T> {
  return Object.fromEntries(pairs.toSorted(([a], [b]) => (a < b ? -1 : 1)));
}

function annotated(schema: Schema, more: Annotations): Schema {
  const given = Object.entries(more).filter(([, value]) => value !== undefined);
  return given.length > 0 ? { ...schema, "x-reem": { ...schema["x-reem"], ...Object.fromEntries(given) } } : schema;
}

/** Such a value may be under a key of its own, and so not in the JSON document. */
function mayBeShipped(model: Model): boolean {
  return outlineOf(model).options.some((option) =>
    option.kind === "codec"
      ? mayBeShipped(option.stored)
      : ["ndarray", "bytes", "ship", "unknown"].includes(option.kind),
  );
}

class SchemaWriter {
  readonly #names: ContractModel["names"];

  constructor(names: ContractModel["names"]) {
    this.#names = names;
  }

  use(model: Model): Schema {
    const name = this.#names.get(model);
    return name === undefined ? this.define(model) : { $ref: refTo(name) };
  }

  define(model: Model): Schema {
    const form = this.#form(model);
    const schema = annotated(form, {
      refinements: countRefinements(model) + (form["x-reem"]?.refinements ?? 0) || undefined,
      unit: model.unit,
      coerce: ("coerces" in model && model.coerces) || undefined,
    });
    const { description = form.description, deprecated = form.deprecated } = model;
    return Object.assign({ description, deprecated }, schema, { description, deprecated });
  }

  #form(model: Model): Schema {
    switch (model.kind) {
      case "string":
        return stringSchema(model);
      case "number":
        return numberSchema(model);
      case "bigint":
        return bigintSchema(model);
      case "date":
        return dateSchema(model);
      case "boolean":
        return { type: "boolean" };
      case "literal":
        return { enum: model.values };
      case "unknown":
        return {};
      case "never":
      case "unstorable":
        return { not: {} };
      case "ndarray":
        return { "x-reem": { type: "ndarray", label: arrayShip.label, dtype: model.dtype, shape: model.shape } };
      case "bytes":
        return { "x-reem": { type: "bytes", label: arrayShip.label } };
      case "ship":
        return { "x-reem": { type: "ship", label: model.ship.label } };
      case "object":
        return this.#object(model);
      case "record":
        return this.#record(model);
      case "list":
        return this.#array(model, { items: this.use(model.item) });
      case "set":
        return annotated(this.#array(model, { items: this.use(model.item) }), { type: "set" });
      case "map": {
        const prefixItems = [this.use(model.key), this.use(model.value)];
        const items: Schema = { type: "array", prefixItems, items: false, minItems: 2 };
        return annotated(this.#array(model, { items }), { type: "map" });
      }
      case "tuple": {
        const prefixItems = model.items.length > 0 ? model.items.map((item) => this.use(item)) : undefined;
        const needed = model.items.findLastIndex((item) => item.presence === "required") + 1;
        return this.#array(model, { prefixItems, items: model.rest ? this.use(model.rest) : false }, needed);
      }
      case "union": {
        const options = model.options.map((option) => this.use(option));
        if (options.length === 0) return { not: {} };
        const { discriminator, exclusive } = model;
        return annotated(exclusive ? { oneOf: options } : { anyOf: options }, { discriminator });
      }
      case "codec":
        return annotated(this.use(model.stored), { codec: true });
      case "alias":
        return annotated(this.use(model.inner), { catch: model.recover && true });
    }
  }

  #array(model: Model, parts: Schema, least = 0): Schema {
    const [minItems, maxItems] = lengths(model, least);
    return { type: "array", ...parts, minItems, maxItems };
  }

  #object(model: ModelOf<"object">): Schema {
    const required: string[] = [];
    const properties = [...model.members()].map(([name, member]) => {
      const isInDocument = member.presence === "required" && !mayBeShipped(member);
      if (isInDocument) required.push(name);
      const presence = isInDocument || member.presence === "optional" ? undefined : member.presence;
      return [name, annotated(this.use(member), { presence })];
    });
    const { rest } = model;
    return {
      type: "object",
      properties: Object.fromEntries(properties),
      required: required.length > 0 ? required : undefined,
      additionalProperties: rest === "ignore" ? undefined : rest !== "refuse" && this.use(rest),
    };
  }

  #record(model: ModelOf<"record">): Schema {
    const [key, value] = [this.use(model.key), this.use(model.value)];
    if (model.loose) return { type: "object", "x-reem": { type: "record", key, looseValue: value } };
    const { options } = outlineOf(model.key);
    const isText = options.every(({ kind }) => kind === "string");
    const isAnyText = model.key.kind === "string" && model.key.rules.length === 0;
    return {
      type: "object",
      propertyNames: isText && !isAnyText ? key : undefined,
      additionalProperties: value,
      "x-reem": { type: "record", key: isText ? undefined : key },
    };
  }
}
