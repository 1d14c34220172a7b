import { type ContractJson, nameIn, type Schema } from "../contract-json/format.js";
import { type ArrayOption, choiceOf, type ObjectOption, type Option } from "../contract-json/options.js";
import { typeText } from "../contract-json/wording.js";
import { remarksOfSchema, sentencesOf } from "../remarks.js";
import { TypeNames } from "../type-names.js";
import { comment, docstring, forward, isPlainName, literal, string } from "./syntax.js";

/** The capitalised names that the module's own code uses. */
const RESERVED = `Any AttributeError Callable ContractError Exception False Generic KeyError Literal NDArray NameError
  NoReturn None NotRequired Subscription SyntaxError True TypeAlias TypeError TypeVar TypedDict ValueError`.split(
  /\s+/,
);

/** Writes the Python types of values. */
export class ValueTypes {
  readonly #contract: ContractJson;
  /** The Python name of each of the contract's types. */
  readonly #names = new Map<string, string>();
  readonly #taken = new Set([...RESERVED, "Store", "Publisher", "Subscriber"]);

  constructor(contract: ContractJson) {
    this.#contract = contract;
    const names = new TypeNames();
    for (const name of RESERVED) names.claim(name);
    // Python takes identifiers for the same if they are so once normalised.
    const isUsable = (name: string): boolean => !this.#taken.has(name) && name === name.normalize("NFKC");
    const all = Object.keys(contract.$defs);
    for (const name of new Set([...all.filter(isUsable), ...all])) {
      this.#names.set(name, names.claim(name.normalize("NFKC").replace(/\P{XID_Continue}/gu, "")));
    }
    for (const name of this.#names.values()) this.#taken.add(name);
  }

  nameOf(name: string): string {
    return this.#names.get(name) as string;
  }

  /** Whether the module has a type or a class of this name. */
  has(name: string): boolean {
    return this.#taken.has(name);
  }

  type(schema: Schema): string {
    if (schema.$ref) return this.nameOf(nameIn(schema.$ref));
    const parts = schema.anyOf ?? schema.oneOf;
    if (parts) return union(parts.map((part) => this.type(part)));
    // Literal cannot hold a float.
    const isLiteral = (value: unknown): boolean =>
      value !== null && (typeof value !== "number" || Number.isSafeInteger(value));
    const literals = schema.enum?.filter(isLiteral).map((value) => literal(value)) ?? [];
    const others = choiceOf(schema, this.#contract).options.filter((o) => o.kind !== "literal" || !isLiteral(o.value));
    const literalType = literals.length > 0 ? [`Literal[${literals.join(", ")}]`] : [];
    return union([...literalType, ...others.map((option) => this.#option(option))]);
  }

  /** A member's description, and for an array its shape, which its type does not show. */
  doc(schema: Schema): string | undefined {
    const { options } = choiceOf(schema, this.#contract);
    const arrays = options.filter((option) => option.kind === "ndarray" && option.shape).map(typeText);
    const remarks = remarksOfSchema(schema, this.#contract);
    return sentencesOf(remarks, [arrays.join(" or "), remarks.description].filter(Boolean).join(": "));
  }

  describe(schema: Schema, description?: string): string | undefined {
    return sentencesOf(remarksOfSchema(schema, this.#contract), description);
  }

  declarations(): object[] {
    return Object.entries(this.#contract.$defs).map(([original, schema]) => {
      const name = this.nameOf(original);
      if (!schema.properties) return { name, alias: forward(this.type(schema)), doc: docstring(this.doc(schema), "") };
      const { members } = choiceOf(schema, this.#contract).options[0] as ObjectOption;
      const asClass = [...members.keys()].every((member) => isPlainName(member) && !this.has(member));
      const fields = [...members].map(([member, { schema, presence }]) => {
        const type = this.type(schema);
        // NotRequired stays outside the quotes, where TypedDict can see it at run time.
        const quoted = /^(bool|float|int|str)$/.test(type) ? type : forward(type);
        return {
          name: asClass ? member : string(member),
          type: presence === "required" ? quoted : `NotRequired[${quoted}]`,
          doc: asClass ? docstring(this.doc(schema), "    ") : (this.doc(schema)?.split("\n").map(comment) ?? []),
        };
      });
      const doc = docstring(
        this.describe(schema) || (members.size === 0 ? "It has no members." : ""),
        asClass ? "    " : "",
      );
      return { name, alias: false, asClass, fields, doc };
    });
  }

  #option(option: Option): string {
    switch (option.kind) {
      case "literal":
        return option.value === null ? "None" : "float";
      case "ndarray":
        return `NDArray[${option.dtype ? `np.${option.dtype === "bool" ? "bool_" : option.dtype}` : "Any"}]`;
      case "object":
      case "record":
        return `dict[str, ${typeof option.rest === "string" || option.loose ? "Any" : this.type(option.rest)}]`;
      case "list":
      case "set":
      case "map":
        return `list[${this.type(option.rest as Schema)}]`;
      case "tuple":
        return this.#tuple(option);
      default:
        return SCALARS[option.kind];
    }
  }

  #tuple({ items, rest, length }: ArrayOption): string {
    const types = items.map((item) => this.type(item));
    if (rest) return `tuple[${union([...types, this.type(rest)])}, ...]`;
    const lengths = [...Array(items.length + 1).keys()].slice(Number(length.min?.value ?? 0));
    return union(lengths.map((count) => `tuple[${types.slice(0, count).join(", ") || "()"}]`));
  }
}

const SCALARS = {
  string: "str",
  number: "float",
  integer: "int",
  bigint: "int",
  boolean: "bool",
  date: "datetime",
  bytes: "bytes",
  ship: "Any",
  unknown: "Any",
} as const;

function union(types: readonly string[]): string {
  return [...new Set(types)].filter((type) => type !== "NoReturn").join(" | ") || "NoReturn";
}
