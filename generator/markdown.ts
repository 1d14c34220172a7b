import { type ContractJson, type EntryJson, nameIn, type Presence, type Schema } from "./contract-json/format.js";
import { choiceOf, type ObjectOption, type Option } from "./contract-json/options.js";
import { ruleTexts, typeText } from "./contract-json/wording.js";
import { cell, code, paragraphs } from "./markdown-text.js";
import { remarksOfSchema, sentencesOf } from "./remarks.js";
import { render } from "./templates.js";

const PRESENCES: Readonly<Record<Presence, string>> = { required: "yes", optional: "no", default: "has a default" };

/** A reference for people: a table of keys, one of channels, and a section for each named type. */
export function markdownText(contract: ContractJson, header: string): string {
  const reference = new Reference(contract);
  const table = (kind: EntryJson["kind"]): object | undefined => {
    const rows = Object.entries(contract.entries)
      .filter(([, entry]) => entry.kind === kind)
      .map(([exportName, { name, params = {}, schema, presence, history = 0, ttlMs, description }]) => ({
        name: code(name),
        params: Object.entries(params)
          .map(([parameter, type]) => `${code(parameter)}: ${reference.type(type)}`)
          .join("<br>"),
        exportName: code(exportName),
        type: reference.type(schema) + (presence ? ` (${presence === "default" ? PRESENCES.default : presence})` : ""),
        history,
        lapses: ttlMs === undefined ? "never" : `${ttlMs} ms after a ${kind === "key" ? "write" : "publish"}`,
        description: cell(reference.describe(schema, description)),
      }));
    if (rows.length === 0) return undefined;
    return { rows, hasParams: rows.some((row) => row.params), expires: rows.some((row) => row.lapses !== "never") };
  };
  const types = Object.entries(contract.$defs).map(([name, schema]) => reference.section(name, schema));
  return render("reference.md", { header, keys: table("key"), channels: table("channel"), types });
}

class Reference {
  readonly #contract: ContractJson;

  constructor(contract: ContractJson) {
    this.#contract = contract;
  }

  section(name: string, schema: Schema): object {
    const object = schema.properties && (choiceOf(schema, this.#contract).options[0] as ObjectOption);
    const members = [...(object?.members ?? [])].map(([member, { schema, presence }]) => ({
      name: code(member),
      type: this.type(schema),
      required: PRESENCES[presence],
      description: cell(this.describe(schema)),
    }));
    return {
      name,
      description: paragraphs(this.describe(schema)),
      members,
      // A pipe needs its backslash only inside a table.
      note: (object ? this.#objectNote(object) : `Holds ${this.type(schema)}.`).replaceAll("\\|", "|"),
    };
  }

  describe(schema: Schema, description?: string): string | undefined {
    return sentencesOf(remarksOfSchema(schema, this.#contract), description);
  }

  type(schema: Schema): string {
    const { refinements, codec, catch: catches } = schema["x-reem"] ?? {};
    const parts = schema.anyOf ?? schema.oneOf;
    let type: string;
    if (schema.$ref) type = `[${nameIn(schema.$ref)}](#${this.#anchor(nameIn(schema.$ref))})`;
    else if (parts) type = parts.map((part) => this.type(part)).join(" or ");
    else {
      const types = choiceOf(schema, this.#contract).options.map((option) => this.#option(option));
      return withNotes(types.join(" or ") || "nothing", [catches && "catch"]);
    }
    return withNotes(type, [codec && "codec", refinements && "refined", catches && "catch"]);
  }

  #option(option: Option): string {
    const inner = (schema: Schema): string => (this.#isChoice(schema) ? `(${this.type(schema)})` : this.type(schema));
    let type = code(typeText(option));
    if ("members" in option && typeof option.rest === "object") {
      type = `${option.loose ? "loose " : ""}record of ${inner(option.rest)}`;
      if (option.key) type += ` by ${inner(option.key)}`;
    } else if (option.kind === "map") {
      type = `map from ${option.rest?.prefixItems?.map(inner).join(" to ")}`;
    } else if (option.kind === "tuple") {
      const rest = option.rest ? [`any number of ${inner(option.rest)}`] : [];
      type = `tuple \\[${[...option.items.map(inner), ...rest].join(", ")}\\]`;
    } else if ("items" in option && option.rest) {
      type = `${option.kind} of ${inner(option.rest)}`;
    }
    return withNotes(type, ruleTexts(option).map(code));
  }

  #isChoice(schema: Schema): boolean {
    return (schema.anyOf ?? schema.oneOf ?? schema.enum ?? []).length > 1;
  }

  #objectNote({ members, rest, refinements }: ObjectOption): string {
    const sentences = [
      members.size === 0 && "An object with no named members.",
      rest === "refuse" && "Other members are refused.",
      typeof rest === "object" && `Other members hold ${this.type(rest)}.`,
      refinements > 0 && "A refinement checks the whole.",
    ];
    return sentences.filter(Boolean).join(" ");
  }

  /** As GitHub makes one of a heading: in lower case, and numbered if an earlier heading has taken it. */
  #anchor(name: string): string {
    const has = (kind: string): boolean => Object.values(this.#contract.entries).some((entry) => entry.kind === kind);
    const names = Object.keys(this.#contract.$defs);
    const earlier = ["Contract", has("key") && "Keys", has("channel") && "Channels", "Types"]
      .concat(names.slice(0, names.indexOf(name)))
      .filter((heading) => heading && heading.toLowerCase() === name.toLowerCase());
    return name.toLowerCase() + (earlier.length > 0 ? `-${earlier.length}` : "");
  }
}

function withNotes(type: string, notes: readonly unknown[]): string {
  const given = notes.filter(Boolean);
  return given.length > 0 ? `${type} (${given.join(", ")})` : type;
}
