import { isDate, isMap, isSet, isUint8Array } from "node:util/types";
import { type LimitError, mismatch, SerializationError, ValidationError } from "../errors.js";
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
import { type Branch, ROOT_MEMBER, type Tree } from "../tree/tree.js";
import { decode } from "./decode.js";
import { describeModel, describeValue, isPlainObject } from "./describe.js";
import { mightHold, mightTake } from "./likely.js";
import { isInteger, type Model, type ModelOf, modelOf, UNKNOWN } from "./model.js";
import { acceptsKey } from "./outline.js";
import { Rejected, Walk } from "./walk.js";
import { withDefaults } from "./with-defaults.js";

/** Makes stored data of a user's value, or refuses it. Its ships are added to `cargo`, still to be packed. */
export function encode(
  model: Model,
  value: unknown,
  target: Target,
  fleet: Fleet,
  cargo: Outbound[],
  isWritten = false,
): Tree | undefined {
  const floor = new JsonFloor(target, isWritten);
  const tree = new Encoder(target, fleet, cargo, floor).tree(model, value);
  floor.addTo(cargo);
  return tree;
}

export function holeInList({ name, path }: Target): SerializationError {
  return new SerializationError("a list cannot hold undefined; use null", { path: formatPath(name, path) });
}

class Encoder extends Walk {
  readonly #floor: JsonFloor;
  readonly #fleet: Fleet;
  readonly #cargo: Outbound[];
  /** The value at each level above the current one, to tell a cycle from deep nesting. */
  readonly #ancestors: unknown[] = [];

  constructor(target: Target, fleet: Fleet, cargo: Outbound[], floor: JsonFloor) {
    super(target);
    this.#floor = floor;
    this.#fleet = fleet;
    this.#cargo = cargo;
    if (target.path.length > MAX_DEPTH) throw this.tooDeep();
  }

  tree(model: Model, given: unknown): Tree | undefined {
    const value = given === undefined ? model.fallback?.() : given;
    const mark = this.#cargo.length;
    const floor = this.#floor.length;
    const tree = value === undefined && model.presence !== "required" ? undefined : this.#form(model, value);
    if (!model.check) return tree;

    // Rules see what a reader would, defaults included. What an overwrite such as `trim` makes of it is stored.
    const complete = withDefaults(model, value);
    const checked = this.run(model.check, complete);
    if (Object.is(checked, complete)) return tree;
    if (typeof checked !== "object" && !Object.is(this.run(model.check, checked), checked)) {
      throw this.unstorable("its overwrite would change the value again on every read; use z.codec for a conversion");
    }
    this.#cargo.length = mark;
    this.#floor.length = floor;
    return this.#form(model, checked);
  }

  #at(step: Step, model: Model, value: unknown): Tree | undefined {
    this.#ancestors[this.path.length] = value;
    if (this.path.push(step) > MAX_DEPTH) throw this.#cycleOrTooDeep();
    const tree = this.tree(model, value);
    this.path.pop();
    if (tree !== undefined) this.#floor.addItem(tree);
    return tree;
  }

  #cycleOrTooDeep(): SerializationError | LimitError {
    const repeat = this.#ancestors.findIndex((value, i, all) => typeof value === "object" && all.indexOf(value) < i);
    if (repeat < 0) return this.tooDeep();
    this.path.length = repeat + 1;
    return this.unstorable("the value contains itself, and JSON cannot hold a cycle");
  }

  #form(model: Model, value: unknown): Tree | undefined {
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
        if (isMap(value)) return [...value].map((pair, index) => this.#pair(model, pair, index));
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
    this.#cargo.push(cargo);
    return cargo;
  }

  #object(model: ModelOf<"object">, object: Record<string, unknown>): Branch {
    const branch: Record<string, Tree> = {};
    const members = model.members();
    let given = 0;
    for (const [name, member] of members) {
      const value = memberOf(object, name);
      if (value !== undefined) given++;
      const tree = this.#at(name, member, value);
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
      putMember(into, this.#string(name), this.#at(name, model, object[name]) as Tree);
    }
    return into;
  }

  #items(items: readonly unknown[], modelAt: (index: number) => Model): Tree[] {
    const list: Tree[] = [];
    for (let index = 0; index < items.length; index++) {
      const tree = this.#at(index, modelAt(index), items[index]);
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

  #pair({ key, value }: ModelOf<"map">, pair: readonly unknown[], index: number): Tree[] {
    this.path.push(index);
    const stored = this.#items(pair, (side) => (side === 0 ? key : value));
    this.path.pop();
    return stored;
  }

  #union(model: ModelOf<"union">, value: unknown): Tree | undefined {
    const { discriminator } = model;
    let options = model.options.filter((option) => mightTake(option, value));
    if (discriminator !== undefined && isPlainObject(value)) {
      options = this.tagged(options, discriminator, memberOf(value, discriminator));
    }

    const rejections: Rejected[] = [];
    const mark = this.#cargo.length;
    const floor = this.#floor.length;
    for (const option of options) {
      const tree = this.attempt(() => this.tree(option, value));
      if (!(tree instanceof Rejected)) {
        if (tree !== undefined && discriminator === undefined) this.#checkReadsBack(model, option, tree, value);
        return tree;
      }
      rejections.push(tree);
      this.#cargo.length = mark;
      this.#floor.length = floor;
    }
    throw this.noOption(model, value, rejections);
  }

  /** Stored data does not say which option wrote it. In `string | Date`, a Date would come back as a string. */
  #checkReadsBack(union: ModelOf<"union">, chosen: Model, tree: Tree, value: unknown): void {
    const others = union.exclusive ? union.options : union.options.slice(0, union.options.indexOf(chosen));
    const target = { name: this.name, path: this.path };
    for (const other of others) {
      if (other === chosen || !mightHold(other, tree)) continue;
      if (this.attempt(() => decode(other, tree, target, { validate: true, exact: true })) instanceof Rejected)
        continue;
      if (union.exclusive) throw new ValidationError("more than one option of z.xor matches", { path: this.where() });
      throw this.unstorable(
        `${describeValue(value)} would be read back as the union's earlier option ${describeModel(other)}; ` +
          "reorder the options or use a discriminated union",
      );
    }
  }

  #anything(value: unknown): Tree {
    const isJson = typeof value !== "object" || value === null || Array.isArray(value) || isPlainObject(value);
    const ship = !isJson || this.#fleet.extended || isArrayLike(value) ? this.#fleet.find(value) : undefined;
    if (ship === arrayShip && isArrayLike(value)) return this.#form(ANY_ARRAY, value) as Tree;
    if (ship) return this.#ship(ship, value);

    if (typeof value === "string") return this.#string(value);
    if (typeof value === "boolean" || value === null || Number.isFinite(value)) return value as Tree;
    if (typeof value === "bigint" && is64Bit(value) && !isSafe(value)) return value;
    if (isPlainObject(value)) return this.#entries({}, value, () => UNKNOWN);
    if (Array.isArray(value)) return this.#items(value, () => OPTIONAL_UNKNOWN);
    throw this.unstorable(`cannot store ${describeValue(value)}; ${wayOut(value)}`);
  }
}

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
