import { isDate, isMap, isSet, isUint8Array } from "node:util/types";
import { type LimitError, mismatch, SerializationError } from "../errors.js";
import { MAX_DEPTH } from "../limits.js";
import { memberOf, putMember } from "../members.js";
import { asNDArray, isArrayLike } from "../ndarray/ndarray.js";
import { formatPath, type Step, type Target } from "../path.js";
import { arrayShip } from "../ships/array-ship.js";
import { Outbound } from "../ships/cargo.js";
import { type Fleet, fits } from "../ships/fleet.js";
import type { Ship } from "../ships/ship.js";
import { is64Bit, isSafe } from "../tree/integers.js";
import { JsonFloor } from "../tree/json-floor.js";
import { type Branch, ROOT_MEMBER, sameTree, type Tree } from "../tree/tree.js";
import { decode, type Memo, optionThatReads } from "./decode.js";
import { describeModel, describeValue, isPlainObject } from "./describe.js";
import { mightHold, mightTake } from "./likely.js";
import { isInteger, type Model, type ModelOf, modelOf, pairOf, UNKNOWN, withoutRules } from "./model.js";
import { acceptsKey, outlineOf } from "./outline.js";
import { droppedMember, sameValue } from "./plain-values.js";
import { notInSchema, Rejected, Walk } from "./walk.js";

/** Makes stored data of a user's value, or refuses it. Its ships are added to `cargo`, still to be packed. */
export function encode(
  model: Model,
  value: unknown,
  target: Target,
  fleet: Fleet,
  cargo: Outbound[],
): Tree | undefined {
  const floor = new JsonFloor(target);
  const tree = new Encoder(target, fleet, cargo, floor).tree(model, value);
  floor.addTo(cargo);
  return tree;
}

/** As `encode`, with no rule or limit applied. It is for what a reader was given, which may be a default that breaks one. */
export function encodeUnjudged(...[model, value, target, fleet, cargo]: Parameters<typeof encode>): Tree | undefined {
  return new UnjudgingEncoder(target, fleet, cargo, new JsonFloor(target, false)).tree(model, value);
}

export function holeInList({ name, path }: Target): SerializationError {
  return new SerializationError("a list cannot hold undefined; use null", { path: formatPath(name, path) });
}

/**
 * Makes the tree, and leaves it to the decoder to say what that means: a rule is given what a reader would get from the
 * tree, and never the value that came in. So whatever is accepted here can be read.
 */
export class Encoder extends Walk {
  protected readonly fleet: Fleet;
  protected readonly cargo: Outbound[];
  /** The value at each level above the current one, to tell a cycle from deep nesting. */
  readonly #ancestors: unknown[] = [];
  readonly #floor: JsonFloor;
  #memo: Memo | undefined;
  #large: Map<object, { model: Model; depth: number; tree: Tree | undefined; length: number }> | undefined;

  constructor(target: Target, fleet: Fleet, cargo: Outbound[], floor = new JsonFloor(target)) {
    super(target);
    this.#floor = floor;
    this.fleet = fleet;
    this.cargo = cargo;
    if (target.path.length > MAX_DEPTH) throw this.tooDeep();
  }

  tree(model: Model, value: unknown): Tree | undefined {
    if (value !== undefined || model.presence !== "default") return this.#judged(model, value);
    // zod holds a default to no rule, as in `z.string().min(1).default("")`. Such a one is read only where nothing is.
    const fallback = this.defaultOf(model);
    const tree = this.#tried(() => this.#judged(model, fallback));
    return tree instanceof Rejected ? undefined : tree;
  }

  #judged(model: Model, value: unknown): Tree | undefined {
    const undo = model.check || model.kind === "codec" ? this.#undoer() : undefined;
    const tree = value === undefined && model.presence !== "required" ? undefined : this.form(model, value);
    return undo ? this.judge(model, value, tree, undo) : tree;
  }

  /** The way to forget the ships and the size of whatever is made from now on. */
  #undoer(): () => void {
    const [ships, length] = [this.cargo.length, this.#floor.length];
    return () => {
      this.cargo.length = ships;
      this.#floor.length = length;
    };
  }

  /** Applies the model's own rules. `undo` forgets the tree, if another takes its place. */
  protected judge(model: Model, value: unknown, tree: Tree | undefined, undo: () => void): Tree | undefined {
    const { check, kind, rules } = model;
    const custom = rules.filter((rule) => rule.kind === "custom");
    const readsAsGiven = SCALARS.includes(kind) || (kind === "list" && custom.length === 0);
    const seen = readsAsGiven ? value : this.#read(withoutRules(model), tree);
    const dropped = kind === "codec" ? droppedMember(value, seen) : undefined;
    if (dropped) throw notInSchema(this.name, [...this.path, ...dropped]);
    if (!check) return tree;

    // Some formats rewrite a string too, as `z.url()` does.
    const isRewritten = custom.some((rule) => rule.overwrites) || !Object.is(this.run(check, seen), seen);
    if (!isRewritten) return tree;
    const overwrite = (stored: Tree | undefined): Tree | undefined => {
      undo();
      return this.rewrite(withoutRules(model), stored, (read) => this.run(check, read));
    };
    const once = overwrite(tree);
    const twice = overwrite(once);
    if (sameTree(once, twice, () => true)) return twice;
    throw this.unstorable("its overwrite would change the value again on every read; use z.codec for a conversion");
  }

  /** Stores what `change` makes of the value that is read from a tree. */
  protected rewrite(model: Model, tree: Tree | undefined, change: (value: unknown) => unknown): Tree | undefined {
    return this.#judged(model, change(decode(model, tree, this.target, { validate: true })));
  }

  #read(model: Model, tree: Tree | undefined): unknown {
    this.#memo ??= new WeakMap();
    return decode(model, tree, this.target, { validate: true, memo: this.#memo });
  }

  /** As `attempt`, leaving no ships behind if it fails. */
  #tried(act: () => Tree | undefined): Tree | undefined | Rejected {
    const undo = this.#undoer();
    const tree = this.attempt(act);
    if (tree instanceof Rejected) undo();
    return tree;
  }

  protected part(step: Step, model: Model, value: unknown): Tree | undefined {
    this.#ancestors[this.path.length] = value;
    if (this.path.push(step) > MAX_DEPTH) throw this.#cycleOrTooDeep();
    const tree =
      typeof value === "object" && value && this.isNew() ? this.#shared(model, value) : this.tree(model, value);
    this.path.pop();
    if (tree !== undefined) this.#floor.addItem(tree);
    return tree;
  }

  /** Whether the tree to be made depends on nothing but the model and the value. */
  protected isNew(): boolean {
    return true;
  }

  /** A large part that comes again is only counted again. Its copies could fill the heap before they pass the limit. */
  #shared(model: Model, value: object): Tree | undefined {
    const known = this.#large?.get(value);
    if (known?.model === model && known.depth >= this.path.length) {
      this.#floor.add(known.length);
      return known.tree;
    }
    const ships = this.cargo.length;
    const before = this.#floor.length;
    const tree = this.tree(model, value);
    const length = this.#floor.length - before;
    if (length >= LARGE_PART && this.cargo.length === ships) {
      this.#large ??= new Map();
      this.#large.set(value, { model, depth: this.path.length, tree, length });
    }
    return tree;
  }

  #cycleOrTooDeep(): SerializationError | LimitError {
    const repeat = this.#ancestors.findIndex((value, i, all) => typeof value === "object" && all.indexOf(value) < i);
    if (repeat < 0) return this.tooDeep();
    this.path.length = repeat + 1;
    return this.unstorable("the value contains itself, and JSON cannot hold a cycle");
  }

  protected form(model: Model, value: unknown): Tree | undefined {
    switch (model.kind) {
      case "string":
        if (typeof value === "string") return this.#string(value);
        break;
      case "number":
        if (isInteger(model) ? Number.isSafeInteger(value) : Number.isFinite(value)) return value as number;
        break;
      case "boolean":
        if (typeof value === "boolean") return value;
        break;
      case "literal":
        if (model.values.some((literal) => literal === value)) return value as Tree;
        break;
      case "bigint":
        if (typeof value === "bigint") return isSafe(value) ? Number(value) : is64Bit(value) ? value : String(value);
        break;
      case "date":
        if (!isDate(value)) break;
        if (Number.isNaN(value.getTime())) throw mismatch(this.where(), "a valid Date", "an Invalid Date");
        return value.toISOString();
      case "ndarray":
        return this.#ship(arrayShip, asNDArray(this.checkArray(model, value, true)));
      case "bytes":
        if (isUint8Array(value)) return this.#ship(arrayShip, value);
        break;
      case "ship":
        if (value !== undefined && fits(model.ship, value)) return this.#ship(model.ship, value);
        break;
      case "object":
        if (isPlainObject(value)) return this.#object(model, value);
        break;
      case "record":
        if (isPlainObject(value)) return this.#entries({}, value, (name) => this.#entryModel(model, name));
        break;
      case "list":
        if (Array.isArray(value)) return this.#items(value, () => model.item);
        break;
      case "set":
        if (isSet(value)) return this.#items([...value], () => model.item);
        break;
      case "tuple":
        if (Array.isArray(value) && (model.rest || value.length <= model.items.length))
          return this.#tuple(model, value);
        break;
      case "map":
        if (isMap(value)) return this.#map(model, value);
        break;
      case "union":
        return this.#union(model, value);
      case "codec":
        return this.tree(model.stored, this.run(model.encode, value));
      case "alias":
        if (value !== undefined) return this.tree(model.inner, value);
        break;
      case "unknown":
        if (value !== undefined) return this.#anything(value);
        break;
      case "unstorable":
        throw this.unstorable(model.reason);
    }
    throw this.mismatch(model, value);
  }

  #string(text: string): string {
    this.#floor.addText(text);
    if (text.isWellFormed()) return text;
    throw this.unstorable("the text holds half of a surrogate pair, which UTF-8 cannot store; see toWellFormed()");
  }

  #ship(ship: Ship, value: unknown): Outbound {
    const cargo = new Outbound(ship, value, this.name, [...this.path]);
    this.cargo.push(cargo);
    return cargo;
  }

  #object(model: ModelOf<"object">, object: Record<string, unknown>): Branch {
    const branch: Record<string, Tree> = {};
    const members = model.members();
    let given = 0;
    for (const [name, member] of members) {
      const value = memberOf(object, name);
      if (value !== undefined) given++;
      const tree = this.part(name, member, value);
      if (tree !== undefined) putMember(branch, name, tree);
    }
    if (Object.keys(object).length === given) return branch;
    return this.#entries(branch, object, (name) => {
      if (members.has(name)) return undefined;
      // zod would drop it, and the value would not come back as it was written.
      if (typeof model.rest === "string") throw this.notInSchema(name);
      return model.rest;
    });
  }

  #entryModel(model: ModelOf<"record">, name: string): Model {
    if (acceptsKey(model, name)) return model.value;
    if (model.loose) return UNKNOWN;
    throw this.notInSchema(name, model);
  }

  #entries(
    into: Record<string, Tree>,
    object: Record<string, unknown>,
    modelFor: (name: string) => Model | undefined,
  ): Branch {
    for (const name of Object.keys(object)) {
      const model = object[name] === undefined ? undefined : modelFor(name);
      if (!model) continue;
      if (name === ROOT_MEMBER && this.path.length === 0) throw this.unstorable(`the name ${name} is reserved`);
      putMember(into, this.#string(name), this.part(name, model, object[name]) as Tree);
    }
    return into;
  }

  #items(items: readonly unknown[], modelAt: (index: number) => Model): Tree[] {
    const list: Tree[] = [];
    for (let index = 0; index < items.length; index++) {
      const tree = this.part(index, modelAt(index), items[index]);
      if (tree === undefined) throw holeInList({ name: this.name, path: [...this.path, index] });
      list.push(tree);
    }
    return list;
  }

  #tuple({ items, rest }: ModelOf<"tuple">, tuple: readonly unknown[]): Tree[] {
    const needed = items.findLastIndex((item) => item.presence !== "optional");
    const length =
      Math.max(
        needed,
        tuple.findLastIndex((value) => value !== undefined),
      ) + 1;
    return this.#items(
      Array.from({ length }, (_, index) => tuple[index]),
      (index) => items[index] ?? (rest as Model),
    );
  }

  #map(model: ModelOf<"map">, map: ReadonlyMap<unknown, unknown>): Tree[] {
    const pairs = this.#items([...map], () => pairOf(model)) as Tree[][];
    const keys = new Set<unknown>();
    for (const [index, [key, value]] of pairs.entries()) {
      if (value === undefined) throw holeInList({ name: this.name, path: [...this.path, index, 1] });
      if (typeof key !== "object" && keys.size === keys.add(this.#read(model.key, key)).size) {
        throw this.unstorable(`two of its keys would both be stored as ${describeValue(key)}`);
      }
    }
    return pairs;
  }

  /** The options of a union to try, in order. */
  protected options({ options, discriminator }: ModelOf<"union">, value: unknown): Model[] {
    const likely = options.filter((option) => mightTake(option, value));
    const isTagged = discriminator !== undefined && isPlainObject(value);
    return isTagged ? this.tagged(likely, discriminator, memberOf(value, discriminator)) : likely;
  }

  #union(model: ModelOf<"union">, value: unknown): Tree | undefined {
    const rejections: Rejected[] = [];
    const undo = this.#undoer();
    let claimant: Model | undefined;
    for (const option of this.options(model, value)) {
      const tree = this.#tried(() => this.tree(option, value));
      if (tree instanceof Rejected) {
        rejections.push(tree);
        continue;
      }
      const other = tree === undefined ? undefined : this.#misreader(model, option, tree);
      if (!other) return tree;
      claimant ??= other;
      undo();
    }
    if (!claimant) throw this.noOption(model, value, rejections);
    throw this.unstorable(
      `${describeValue(value)} would be read back as the union's earlier option ${describeModel(claimant)}; ` +
        "reorder the options or use a discriminated union",
    );
  }

  /** Stored data does not say which option wrote it. In `string | Date`, a Date would come back as a string. */
  #misreader(union: ModelOf<"union">, writer: Model, tree: Tree): Model | undefined {
    const hasRival = union.options.some((option) => option !== writer && mightHold(option, tree));
    if (!hasRival || outlineOf(union).tag !== undefined) return undefined;
    this.#memo ??= new WeakMap();
    const reader = optionThatReads(union, tree, this.target, this.#memo);
    return reader === writer || sameValue(this.#read(reader, tree), this.#read(writer, tree)) ? undefined : reader;
  }

  #anything(value: unknown): Tree {
    const isJson = typeof value !== "object" || value === null || Array.isArray(value) || isPlainObject(value);
    const ship = !isJson || this.fleet.extended || isArrayLike(value) ? this.fleet.find(value) : undefined;
    if (ship === arrayShip && isArrayLike(value)) return this.form(ANY_ARRAY, value) as Tree;
    if (ship) return this.#ship(ship, value);

    if (typeof value === "string") return this.#string(value);
    if (typeof value === "boolean" || value === null || Number.isFinite(value)) return value as Tree;
    if (typeof value === "bigint" && is64Bit(value) && !isSafe(value)) return value;
    if (isPlainObject(value)) return this.#entries({}, value, () => UNKNOWN);
    if (Array.isArray(value)) return this.#items(value, () => OPTIONAL_UNKNOWN);
    throw this.unstorable(`cannot store ${describeValue(value)}; ${wayOut(value)}`);
  }
}

class UnjudgingEncoder extends Encoder {
  protected override judge(_model: Model, _value: unknown, tree: Tree | undefined): Tree | undefined {
    return tree;
  }
}

const LARGE_PART = 1024;

const SCALARS: readonly Model["kind"][] = ["string", "number", "boolean", "literal", "bigint", "date"];

const ANY_ARRAY: Model = modelOf({ kind: "ndarray", dtype: undefined, shape: undefined });
const OPTIONAL_UNKNOWN: Model = { ...UNKNOWN, presence: "optional" };

function wayOut(value: unknown): string {
  if (typeof value === "number") return "JSON has no such number, so use null, or keep it in an NDArray";
  if (typeof value === "bigint") return "it would not come back as a bigint, so use a number or declare z.bigint()";
  if (isDate(value) || isSet(value) || isMap(value)) {
    return `declare it in a schema as z.${describeValue(value).toLowerCase()}(), or pass a ship for it to connect`;
  }
  if (ArrayBuffer.isView(value)) return "wrap it in an NDArray";
  return "convert it to JSON values, declare a z.codec for it, or pass a ship for it to connect";
}
