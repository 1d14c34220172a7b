import { isUint8Array } from "node:util/types";
import { ValidationError } from "../errors.js";
import { memberOf, putMember } from "../members.js";
import { isArrayLike, NDArray } from "../ndarray/ndarray.js";
import type { Step, Target } from "../path.js";
import { arrayShip } from "../ships/array-ship.js";
import { Cargo } from "../ships/cargo.js";
import { type Branch, isBranch, isList, type Tree, Verbatim, withoutSpelling } from "../tree/tree.js";
import { parseDate } from "./iso-date.js";
import { mightHold } from "./likely.js";
import { isInteger, type Model, type ModelOf, UNKNOWN } from "./model.js";
import { acceptsKey } from "./outline.js";
import { Rejected, Walk } from "./walk.js";

export interface DecodeOptions {
  /** Without it, data that the schema rejects is handed over as it is stored. */
  readonly validate: boolean;
  /**
   * Remembers the value made from each part of a tree, so that decoding an edited tree costs only the edit. Values then
   * share parts, and so they are frozen.
   */
  readonly memo?: Memo | undefined;
  /** Refuses what a read otherwise tolerates, such as members that the schema does not know. */
  readonly exact?: boolean;
  /** Refuses what `catch` would replace, for data that we are about to store. */
  readonly noCatch?: boolean;
}

export type Memo = WeakMap<object, { readonly model: Model; readonly value: unknown }>;

/** Far past what a write allows, for other writers' documents, yet well within the stack. */
const MAX_READ_DEPTH = 500;

/** Makes a user's value of stored data, checking it on the way. */
export function decode(model: Model, tree: Tree | undefined, target: Target, options: DecodeOptions): unknown {
  return new Decoder(target, options).value(model, tree);
}

/** Freezing alone leaves a Set's and a Map's entries open to change. */
function freeze<T>(container: T): T {
  if (container instanceof Set || container instanceof Map) {
    for (const method of ["add", "set", "delete", "clear"])
      Object.defineProperty(container, method, { value: refuseChange });
  }
  return Object.freeze(container);
}

function refuseChange(): never {
  throw new TypeError("a mirror's value is frozen; change a copy");
}

class Decoder extends Walk {
  #options: DecodeOptions;

  constructor(target: Target, options: DecodeOptions) {
    super(target);
    this.#options = options;
  }

  value(model: Model, stored: Tree | undefined): unknown {
    const { memo, validate } = this.#options;
    const remembers = memo !== undefined && typeof stored === "object" && stored !== null;
    const known = remembers ? memo.get(stored) : undefined;
    if (known?.model === model) return known.value;

    let value: unknown;
    if (stored === undefined && model.presence !== "required") value = model.fallback?.();
    else value = this.#form(model, stored instanceof Verbatim ? stored.value : stored);
    if (model.check && validate) value = this.run(model.check, value);
    if (remembers) memo.set(stored, { model, value });
    return value;
  }

  #at(step: Step, model: Model, stored: Tree | undefined): unknown {
    if (this.path.push(step) > MAX_READ_DEPTH) throw this.tooDeep();
    const value = this.value(model, stored);
    this.path.pop();
    return value;
  }

  #with<T>(options: Partial<DecodeOptions>, act: () => T): T {
    const outer = this.#options;
    this.#options = { ...outer, ...options };
    try {
      return act();
    } finally {
      this.#options = outer;
    }
  }

  #form(model: Model, tree: Tree | undefined): unknown {
    switch (model.kind) {
      case "string":
      case "boolean":
        return typeof tree === model.kind ? tree : this.#coerce(model, tree);
      case "number":
        return this.#number(model, tree);
      case "literal":
        return model.values.some((value) => value === tree) ? tree : this.#reject(model, tree);
      case "bigint": {
        const whole = typeof tree === "string" ? /^-?\d+$/.test(tree) : Number.isSafeInteger(tree);
        return whole || typeof tree === "bigint" ? BigInt(tree as string) : this.#reject(model, tree);
      }
      case "date": {
        const date = typeof tree === "string" ? parseDate(tree) : undefined;
        return date instanceof Date ? date : this.#reject(model, tree, date);
      }
      case "unknown":
        return tree === undefined ? this.#reject(model, tree) : this.#anything(tree);
      case "ndarray":
      case "bytes":
      case "ship":
        return this.#shipped(model, tree);
      case "object":
        return isBranch(tree) ? this.#built(this.#object(model, tree)) : this.#reject(model, tree);
      case "record":
        return isBranch(tree) ? this.#built(this.#record(model, tree)) : this.#reject(model, tree);
      case "list":
        return isList(tree) ? this.#built(this.#items(model.item, tree)) : this.#reject(model, tree);
      case "set":
        return isList(tree) ? this.#built(new Set(this.#items(model.item, tree))) : this.#reject(model, tree);
      case "tuple":
        return isList(tree) ? this.#tuple(model, tree) : this.#reject(model, tree);
      case "map":
        return this.#map(model, tree);
      case "union":
        return this.#union(model, tree);
      case "codec":
        return this.run(
          model.decode,
          this.#with({ memo: undefined }, () => this.value(model.stored, tree)),
        );
      case "alias": {
        if (tree === undefined && !model.recover) return this.#reject(model, tree);
        if (!model.recover || this.#options.exact || this.#options.noCatch) return this.value(model.inner, tree);
        const value = this.attempt(() => this.#with({ validate: true }, () => this.value(model.inner, tree)));
        return value instanceof Rejected ? this.run(model.recover, undefined) : value;
      }
      case "never":
        return this.#reject(model, tree);
      case "unstorable":
        throw this.unstorable(model.reason);
    }
  }

  #reject(model: Model, tree: Tree | undefined, hint?: string): unknown {
    const loaded = tree instanceof Cargo && tree.label === arrayShip.label ? this.#anything(tree) : tree;
    if (this.#options.validate) throw this.mismatch(model, loaded, hint);
    return tree === undefined ? undefined : this.#anything(tree);
  }

  #built<T>(container: T): T {
    return this.#options.memo ? freeze(container) : container;
  }

  #coerce(model: Model & { coerces: boolean }, tree: Tree | undefined): unknown {
    const coerces = model.coerces && !this.#options.exact && typeof tree !== "object" && tree !== undefined;
    return coerces && model.check ? this.run(model.check, tree) : this.#reject(model, tree);
  }

  #number(model: Model & { coerces: boolean }, tree: Tree | undefined): unknown {
    if (typeof tree === "number") {
      return (isInteger(model) ? Number.isSafeInteger(tree) : Number.isFinite(tree)) ? tree : this.#reject(model, tree);
    }
    if (typeof tree !== "bigint") return this.#coerce(model, tree);
    const number = Number(tree);
    const same = !isInteger(model) && !this.#options.exact && Number.isFinite(number) && BigInt(number) === tree;
    return same ? number : this.#reject(model, tree, "a number cannot hold it exactly, so declare it as z.bigint()");
  }

  #anything(tree: Tree): unknown {
    if (tree instanceof Cargo) return tree.value(() => this.where());
    if (isList(tree)) return this.#built(this.#items(UNKNOWN, tree));
    if (!isBranch(tree)) return tree;
    const object: Record<string, unknown> = {};
    for (const name of Object.keys(tree)) putMember(object, name, this.#at(name, UNKNOWN, tree[name]));
    return this.#built(object);
  }

  #shipped(model: Model, tree: Tree | undefined): unknown {
    const label = model.kind === "ship" ? model.ship.label : arrayShip.label;
    if (!(tree instanceof Cargo) || tree.label !== label) return this.#reject(model, tree);
    const value = this.#anything(tree);
    // Python knows bytes only as a uint8 array, so each passes for the other.
    const lenient = !this.#options.exact;
    if (model.kind === "ndarray") {
      const array = lenient && isUint8Array(value) ? new NDArray("uint8", [value.length], value) : value;
      return this.#options.validate ? this.checkArray(model, array, false) : array;
    }
    if (model.kind === "ship" || isUint8Array(value)) return value;
    const isBytes = lenient && isArrayLike(value) && value.dtype === "uint8" && value.shape.length === 1;
    return isBytes ? value.data : this.#reject(model, tree);
  }

  #object(model: ModelOf<"object">, branch: Branch): object {
    const object: Record<string, unknown> = {};
    const members = model.members();
    for (const [name, member] of members) {
      const value = this.#at(name, member, memberOf(branch, name));
      if (value !== undefined) putMember(object, name, value);
    }
    if (model.rest === "ignore" && !this.#options.exact) return object;
    for (const name of Object.keys(branch)) {
      if (members.has(name)) continue;
      if (typeof model.rest !== "string") putMember(object, name, this.#at(name, model.rest, branch[name]));
      else if (this.#options.validate) throw this.notInSchema(name);
    }
    return object;
  }

  #record(model: ModelOf<"record">, branch: Branch): object {
    const record: Record<string, unknown> = {};
    for (const name of Object.keys(branch)) {
      const accepted = acceptsKey(model, name);
      if (!accepted && !model.loose && this.#options.validate) throw this.notInSchema(name, model);
      putMember(record, name, this.#at(name, accepted ? model.value : UNKNOWN, branch[name]));
    }
    return record;
  }

  #items(item: Model, list: readonly Tree[]): unknown[] {
    return list.map((stored, index) => this.#at(index, item, stored));
  }

  #tuple(model: ModelOf<"tuple">, list: readonly Tree[]): unknown {
    const { items, rest } = model;
    if (list.length > items.length && !rest) return this.#reject(model, list);
    const length = Math.max(list.length, items.findLastIndex((item) => item.presence !== "optional") + 1);
    return this.#built(Array.from({ length }, (_, i) => this.#at(i, items[i] ?? (rest as Model), list[i])));
  }

  #map(model: ModelOf<"map">, tree: Tree | undefined): unknown {
    const isPair = (entry: Tree): entry is [Tree, Tree] => isList(entry) && entry.length === 2;
    if (!isList(tree) || !tree.every(isPair)) return this.#reject(model, tree, "a Map is stored as a list of pairs");
    const map = new Map<unknown, unknown>();
    for (const [index, [key, value]] of tree.entries()) {
      this.path.push(index);
      map.set(this.#at(0, model.key, key), this.#at(1, model.value, value));
      this.path.pop();
    }
    return this.#built(map);
  }

  #union(model: ModelOf<"union">, tree: Tree | undefined): unknown {
    if (tree === undefined) return this.#reject(model, tree);
    if (!this.#options.validate) {
      const value = this.attempt(() => this.#with({ validate: true }, () => this.#union(model, tree)));
      return value instanceof Rejected ? this.#anything(tree) : value;
    }
    let options = model.options.filter((option) => mightHold(option, tree));
    if (model.discriminator !== undefined && isBranch(tree)) {
      options = this.tagged(options, model.discriminator, withoutSpelling(memberOf(tree, model.discriminator)));
    }
    if (options.length === 0) return this.#reject(model, tree);
    if (options.length === 1) return this.value(options[0] as Model, tree);

    // An exact match goes first. Otherwise `{ a }` would claim, and strip, what was written as `{ a, b }`.
    const rejections: Rejected[] = [];
    for (const exact of this.#options.exact ? [true] : [true, false]) {
      rejections.length = 0;
      const matches: unknown[] = [];
      for (const option of options) {
        const value = this.attempt(() => this.#with({ exact }, () => this.value(option, tree)));
        if (value instanceof Rejected) rejections.push(value);
        else if (matches.push(value) && !model.exclusive) break;
      }
      if (matches.length === 1) return matches[0];
      if (matches.length > 1)
        throw new ValidationError("more than one option of z.xor matches", { path: this.where() });
    }
    throw this.noOption(model, tree, rejections);
  }
}
