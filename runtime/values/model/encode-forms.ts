import { type LimitError, mismatch, SerializationError } from "../errors.js";
import { isDate, isMap, isSet, isUint8Array } from "../kinds.js";
import { MAX_DEPTH } from "../limits.js";
import { memberOf, putMember } from "../members.js";
import { asNDArray, isArrayLike } from "../ndarray/ndarray.js";
import { formatPath, type Step, type Target } from "../path.js";
import { arrayShip } from "../ships/array-ship.js";
import { fits, type ShipRegistry } from "../ships/registry.js";
import type { Ship } from "../ships/ship.js";
import { PendingShip } from "../ships/shipped-value.js";
import { is64Bit, isSafe } from "../tree/integers.js";
import { JsonFloor } from "../tree/json-floor.js";
import { type Branch, ROOT_MEMBER, type Tree } from "../tree/tree.js";
import { describeValue, isPlainObject } from "./describe.js";
import { isInteger, type Model, type ModelOf, modelOf, UNKNOWN } from "./model.js";
import { acceptsKey } from "./outline.js";
import { Walk } from "./walk.js";

export function holeInList({ name, path }: Target): SerializationError {
  return new SerializationError("a list cannot hold undefined; use null", { path: formatPath(name, path) });
}

/** The half of encoding that checks a value's types and gives each its stored form. `encode.ts` has the rules. */
export abstract class FormEncoder extends Walk {
  protected readonly registry: ShipRegistry;
  protected readonly shipped: PendingShip[];
  /** The value at each level above the current one, to tell a cycle from deep nesting. */
  readonly #ancestors: unknown[] = [];
  readonly #floor: JsonFloor;
  #large: Map<object, { model: Model; depth: number; tree: Tree | undefined; length: number }> | undefined;

  constructor(target: Target, registry: ShipRegistry, shipped: PendingShip[], floor = new JsonFloor(target)) {
    super(target);
    this.#floor = floor;
    this.registry = registry;
    this.shipped = shipped;
    if (target.path.length > MAX_DEPTH) throw this.tooDeep();
  }

  abstract tree(model: Model, value: unknown): Tree | undefined;
  protected abstract union(model: ModelOf<"union">, value: unknown): Tree | undefined;
  protected abstract map(model: ModelOf<"map">, map: ReadonlyMap<unknown, unknown>): Tree[];

  /** The way to forget the ships and the size of whatever is made from now on. */
  protected undoer(): () => void {
    const [ships, length] = [this.shipped.length, this.#floor.length];
    return () => {
      this.shipped.length = ships;
      this.#floor.length = length;
    };
  }

  protected part(step: Step, model: Model, value: unknown): Tree | undefined {
    this.#ancestors[this.path.length] = value;
    if (this.path.push(step) > MAX_DEPTH) throw this.#cycleOrTooDeep();
    const tree =
      typeof value === "object" && value && model.kind !== "ndarray" && this.isNew()
        ? this.#shared(model, value)
        : this.tree(model, value);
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
    const ships = this.shipped.length;
    const before = this.#floor.length;
    const tree = this.tree(model, value);
    const length = this.#floor.length - before;
    if (length >= LARGE_PART && this.shipped.length === ships) {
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
        if (Array.isArray(value)) return this.items(value, () => model.item);
        break;
      case "set":
        if (isSet(value)) return this.items([...value], () => model.item);
        break;
      case "tuple":
        if (Array.isArray(value) && (model.rest || value.length <= model.items.length))
          return this.#tuple(model, value);
        break;
      case "map":
        if (isMap(value)) return this.map(model, value);
        break;
      case "union":
        return this.union(model, value);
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

  #ship(ship: Ship, value: unknown): PendingShip {
    const shipped = new PendingShip(ship, value, this.name, [...this.path]);
    this.shipped.push(shipped);
    return shipped;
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

  protected items(items: readonly unknown[], modelAt: (index: number) => Model): Tree[] {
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
    return this.items(
      Array.from({ length }, (_, index) => tuple[index]),
      (index) => items[index] ?? (rest as Model),
    );
  }

  #anything(value: unknown): Tree {
    const isJson = typeof value !== "object" || value === null || Array.isArray(value) || isPlainObject(value);
    const ship = !isJson || this.registry.extended || isArrayLike(value) ? this.registry.find(value) : undefined;
    if (ship === arrayShip && isArrayLike(value)) return this.form(ANY_ARRAY, value) as Tree;
    if (ship) return this.#ship(ship, value);

    if (typeof value === "string") return this.#string(value);
    if (typeof value === "boolean" || value === null || Number.isFinite(value)) return value as Tree;
    if (typeof value === "bigint" && is64Bit(value) && !isSafe(value)) return value;
    if (isPlainObject(value)) return this.#entries({}, value, () => UNKNOWN);
    if (Array.isArray(value)) return this.items(value, () => OPTIONAL_UNKNOWN);
    throw this.unstorable(`cannot store ${describeValue(value)}; ${wayOut(value)}`);
  }
}

const LARGE_PART = 1024;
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
