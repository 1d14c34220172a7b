import { type TS, ts } from "./compiler.js";
import { type Constant, constantsOf, definitionOf, hasCode, importedName, initializerOf } from "./expressions.js";
import { unsure } from "./sources.js";

/** One option of a value's type. That of a `Date`, an `NDArray` or `unknown` is opaque. */
export type Option =
  | { readonly kind: "scalar"; readonly values?: readonly Constant[] }
  | { readonly kind: "opaque" }
  | { readonly kind: "object" | "tuple"; readonly members: Members }
  | { readonly kind: "list" | "record" | "map"; readonly item: Options; readonly key: Options };

type Options = readonly Option[];
type Members = ReadonlyMap<string, Member>;
type Arguments = readonly TS.Expression[];

/** A type, with the property or the export whose comment it has. */
export interface Member {
  readonly options: Options;
  readonly symbol?: TS.Symbol | undefined;
}

const SCALAR: Options = [{ kind: "scalar" }];
const OPAQUE: Options = [{ kind: "opaque" }];

const words = (text: string): ReadonlySet<string> => new Set(text.trim().split(/\s+/));

const SCALARS = words(`
  z.string z.number z.boolean z.bigint z.null z.int z.int32 z.uint32 z.int64 z.uint64 z.float32 z.float64
  z.email z.url z.uuid z.ipv4 z.ipv6 z.hostname z.base64 z.hex z.iso.datetime z.iso.date z.iso.time z.iso.duration`);
const OPAQUES = words("z.date z.unknown z.any reem.ndarray reem.bytes");
/** Methods that give the schema's own type back. `refine` is none, since a type guard narrows it. */
const RULES = words(`
  min max length size nonempty gt gte lt lte int positive nonnegative negative nonpositive multipleOf finite
  regex startsWith endsWith includes trim toLowerCase toUpperCase email url uuid describe meta`);
/** Methods that keep every part of the type, with its comment. */
const WRAPPERS = words("optional nullable nullish default prefault catch readonly");
const OBJECT_WRAPPERS = words("strict loose strip passthrough");

/** Follows the calls that build a schema, as far as their types are known to hold no brand, enum or template literal. */
export class ZodCalls {
  readonly #checker: TS.TypeChecker;
  readonly #known = new Map<TS.Expression, Options | undefined>();

  constructor(checker: TS.TypeChecker) {
    this.#checker = checker;
  }

  /** An exported schema, or the schema of an exported entry. */
  exported(symbol: TS.Symbol): Member {
    const node = initializerOf(symbol, this.#checker);
    return { symbol, options: this.#schema(this.#entry(node)?.[0] ?? node) };
  }

  parameter(entry: TS.Symbol, name: string): Member {
    const [, options] = this.#entry(initializerOf(entry, this.#checker)) ?? unsure();
    const params = propertiesOf(options).findLast((property) => nameOf(property) === "params");
    const members = params && ts.isPropertyAssignment(params) ? this.#shape(params.initializer) : unsure();
    return members.get(name) ?? unsure();
  }

  #entry(node: TS.Expression): Arguments | undefined {
    const call = definitionOf(node, this.#checker);
    if (!ts.isCallExpression(call)) return undefined;
    const name = importedName(call.expression, this.#checker);
    return name === "reem.key" || name === "reem.channel" ? argumentsOf(call, 1) : undefined;
  }

  #schema(given: TS.Expression | undefined): Options {
    const node = definitionOf(given ?? unsure(), this.#checker);
    // One that is known with no options yet is part of itself.
    if (this.#known.has(node)) return this.#known.get(node) ?? unsure();
    this.#known.set(node, undefined);
    const options = ts.isCallExpression(node) ? this.#call(node) : unsure();
    this.#known.set(node, options);
    return options;
  }

  #call(call: TS.CallExpression): Options {
    const callee = call.expression;
    const name = importedName(callee, this.#checker);
    if (name) return this.#function(name, call);
    if (!ts.isPropertyAccessExpression(callee)) return unsure();
    return this.#method(this.#schema(callee.expression), callee.name.text, call);
  }

  #function(name: string, call: TS.CallExpression): Options {
    const isLeaf = SCALARS.has(name) || OPAQUES.has(name);
    const [first, second] = argumentsOf(call, isLeaf ? 0 : 2);
    if (isLeaf) return SCALARS.has(name) ? SCALAR : OPAQUE;
    switch (name) {
      case "z.literal":
      case "z.enum":
        return [{ kind: "scalar", values: constantsOf(first ?? unsure(), this.#checker) }];
      case "z.object":
      case "z.strictObject":
      case "z.looseObject":
        return [{ kind: "object", members: this.#shape(first) }];
      case "z.array":
      case "z.set":
        return [{ kind: "list", item: this.#schema(first), key: SCALAR }];
      case "z.record":
      case "z.map":
        return [{ kind: name === "z.map" ? "map" : "record", key: this.#schema(first), item: this.#schema(second) }];
      case "z.tuple": {
        const items = second ? unsure() : elementsOf(first);
        return [{ kind: "tuple", members: new Map(items.map((item, i) => [`${i}`, { options: this.#schema(item) }])) }];
      }
      case "z.union":
      case "z.discriminatedUnion":
        return elementsOf(name === "z.union" ? first : second).flatMap((option) => this.#schema(option));
      case "z.optional":
      case "z.nullable":
        return wrapped(this.#schema(first));
      default:
        return unsure();
    }
  }

  #method(on: Options, name: string, call: TS.CallExpression): Options {
    const [first] = argumentsOf(call, name === "extend" ? 1 : 0);
    if (RULES.has(name)) return on;
    if (WRAPPERS.has(name)) return wrapped(on);
    if (name === "array") return [{ kind: "list", item: on, key: SCALAR }];

    const members = [...membersOf(on)];
    const object = (kept: Iterable<readonly [string, Member]>): Options => [{ kind: "object", members: new Map(kept) }];
    if (OBJECT_WRAPPERS.has(name)) return on;
    if (name === "extend") return object([...members, ...this.#shape(first)]);
    if (name === "partial" && !first)
      return object(members.map(([key, member]) => [key, { ...member, options: wrapped(member.options) }]));
    if (name !== "pick" && name !== "omit") return unsure();
    // To the checker, the mask has a `valueOf` too, and so does not fit such an object.
    if (members.some(([key]) => key in Object.prototype)) return unsure();
    const mask = propertiesOf(first).map((property) =>
      ts.isPropertyAssignment(property) && property.initializer.kind === ts.SyntaxKind.TrueKeyword
        ? nameOf(property)
        : unsure(),
    );
    return object(members.filter(([key]) => mask.includes(key) === (name === "pick")));
  }

  /** An object of schemas. */
  #shape(node: TS.Expression | undefined): Members {
    const members = new Map<string, Member>();
    for (const property of propertiesOf(node)) {
      if (ts.isSpreadAssignment(property)) {
        const from = property.expression;
        const of = ts.isPropertyAccessExpression(from) && from.name.text === "shape" ? from.expression : unsure();
        for (const [name, member] of membersOf(this.#schema(of))) members.set(name, member);
        continue;
      }
      const name = nameOf(property);
      const value = ts.isPropertyAssignment(property) ? property.initializer : (property.name as TS.Identifier);
      // The binder's own symbol. Asking the checker for it would have the whole call checked.
      const { symbol } = property as { symbol?: TS.Symbol };
      members.set(name, {
        symbol: symbol?.declarations?.length === 1 ? symbol : unsure(),
        options: this.#schema(value),
      });
    }
    return members;
  }
}

/** A wrapper may add or remove values, which then no longer tell a union's options apart. */
function wrapped(options: Options): Options {
  return options.map((option) => (option.kind === "scalar" ? { kind: "scalar" } : option));
}

function membersOf([option, other]: Options): Members {
  return option?.kind === "object" && !other ? option.members : unsure();
}

/** The first `read` of them are for the caller to follow. The rest must have no say in the call's type. */
function argumentsOf(call: TS.CallExpression, read: number): Arguments {
  const isPlain = (node: TS.Expression, i: number): boolean =>
    !ts.isSpreadElement(node) && (i < read || !hasCode(node));
  return !call.typeArguments && call.arguments.every(isPlain) ? call.arguments : unsure();
}

function elementsOf(node: TS.Expression | undefined): Arguments {
  return node && ts.isArrayLiteralExpression(node) ? node.elements : unsure();
}

function propertiesOf(node: TS.Expression | undefined): readonly TS.ObjectLiteralElementLike[] {
  return node && ts.isObjectLiteralExpression(node) ? node.properties : unsure();
}

function nameOf(property: TS.ObjectLiteralElementLike): string {
  const name =
    ts.isPropertyAssignment(property) || ts.isShorthandPropertyAssignment(property) ? property.name : unsure();
  return ts.isIdentifier(name) || ts.isStringLiteral(name) ? name.text : unsure();
}
