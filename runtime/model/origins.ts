import type { Step } from "../path.js";
import { isBranch, isList, type Tree } from "../tree/tree.js";
import type { Observer } from "./decode.js";
import { isPlainObject } from "./describe.js";
import type { Model } from "./model.js";
import { fingerprint, memberPrints, partsOfValue } from "./plain-values.js";

/** A value that was read, with the stored object or list that it was read from. */
export interface Origin {
  readonly tree: Tree;
  readonly model: Model;
  readonly value: object;
}

/** On an element that has hidden data. A spread copies it, which is how `{ ...task }` is known to come from `task`. */
const MARK = Symbol("reem-ts.origin");

/**
 * Follows the parts of a value through a user's function, so that what the schema hides of a stored object stays with
 * that object wherever it goes. It observes the read, `lend`s the value, and then tells where each result came from.
 */
export class Origins implements Observer {
  /** By the values that were read, by their marks, and by the copies that were made of them. */
  readonly #origins = new WeakMap<object, Origin>();
  readonly #forms = new Map<Tree, Model>();
  readonly #hidden = new Map<Tree, number>();
  /** For each stored part, the places in the result that come from it. */
  readonly #heirs = new Map<Tree, object[]>();
  readonly #fallbacks = new Set<string>();
  /** For each marked element, the members that the function looked at. */
  readonly #looks = new Map<Tree, Record<string, unknown>>();
  readonly #marked = new Map<Record<PropertyKey, unknown>, Origin>();

  read(model: Model, tree: object, value: unknown, hidden: number, step: Step | undefined): void {
    if (model.kind === "alias" || model.kind === "union") return;
    const stored = tree as Tree;
    this.#hidden.set(stored, hidden);
    if (model.kind !== "codec") this.#forms.set(stored, model);
    if (typeof value !== "object" || value === null) return;
    const origin = { tree: stored, model, value };
    this.#origins.set(value, origin);
    if (hidden > 0 && typeof step === "number" && isPlainObject(value) && Object.isExtensible(value)) {
      const mark = {};
      this.#origins.set(mark, origin);
      this.#marked.set(Object.assign(value, { [MARK]: mark }), origin);
    }
  }

  caught(tree: Tree | undefined, fallback: unknown): void {
    if (tree === undefined) return;
    this.#forms.delete(tree);
    this.#fallbacks.add(fingerprint(fallback));
  }

  /** Runs the user's function, and notes what becomes of each part of the value. */
  lend(value: unknown, change: (value: unknown) => unknown): unknown {
    const unwatch = [...this.#marked].map(([element, { tree }]) => this.#watch(element, tree));
    let result: unknown;
    try {
      result = change(value);
    } finally {
      for (const undo of unwatch) undo();
      for (const element of this.#marked.keys()) Reflect.deleteProperty(element, MARK);
      this.#marked.clear();
    }
    this.#findHeirs(result, new Set());
    return result;
  }

  /** Where a part of the result came from. A copy comes from nowhere if the original is still there. */
  of(value: unknown): Origin | undefined {
    const origin = typeof value === "object" && value !== null ? this.#origins.get(value) : undefined;
    const heirs = origin && this.#heirs.get(origin.tree);
    return heirs && (value === origin.value || !heirs.includes(origin.value)) ? origin : undefined;
  }

  heirsOf(tree: Tree): readonly object[] {
    return this.#heirs.get(tree) ?? [];
  }

  /** The object, list or the like that a stored part was read as. Undefined if `catch` replaced it. */
  formOf(tree: Tree | undefined): Model | undefined {
    return tree === undefined ? undefined : this.#forms.get(tree);
  }

  hides(tree: Tree): boolean {
    return (this.#hidden.get(tree) ?? 0) > 0;
  }

  /** Whether a stored part hides something that no part of the result will carry. */
  isLost(tree: Tree): boolean {
    return this.#forms.has(tree) && this.#carried(tree) < (this.#hidden.get(tree) ?? 0);
  }

  /** Fingerprints of the members of an element that the function looked at. Undefined if there is no telling. */
  looksAt(tree: Tree): string[] | undefined {
    return this.#looks.has(tree) ? memberPrints(this.#looks.get(tree)) : undefined;
  }

  wasFallback(value: unknown): boolean {
    return this.#fallbacks.size > 0 && this.#fallbacks.has(fingerprint(value));
  }

  /** Nothing is to be carried from a stored part, or from any part of it. */
  disown(tree: Tree): void {
    this.#heirs.delete(tree);
    for (const part of partsOfTree(tree)) this.disown(part);
  }

  #carried(tree: Tree): number {
    if (this.#heirs.has(tree)) return this.#hidden.get(tree) ?? 0;
    return this.#forms.has(tree) ? partsOfTree(tree).reduce((sum: number, part) => sum + this.#carried(part), 0) : 0;
  }

  /** An element that the function drops unseen cannot be what it builds a new one from. Returns the way to stop. */
  #watch(element: Record<PropertyKey, unknown>, tree: Tree): () => void {
    const looks: Record<string, unknown> = Object.create(null);
    const members = new Map(Object.entries(element));
    this.#looks.set(tree, looks);
    for (const name of members.keys()) {
      const get = (): unknown => {
        looks[name] = members.get(name);
        return looks[name];
      };
      Reflect.defineProperty(element, name, { get, set: (member) => members.set(name, member) });
    }
    return () => {
      for (const [name, value] of members) {
        if (Object.getOwnPropertyDescriptor(element, name)?.get) {
          Reflect.defineProperty(element, name, { value, writable: true });
        }
      }
    };
  }

  #findHeirs(value: unknown, seen: Set<object>): void {
    if (typeof value !== "object" || value === null) return;
    const origin = this.#origins.get(value) ?? this.#origins.get(Object(Reflect.get(value, MARK)));
    if (origin) {
      Reflect.deleteProperty(value, MARK);
      this.#origins.set(value, origin);
      if (!this.#heirs.get(origin.tree)?.push(value)) this.#heirs.set(origin.tree, [value]);
    }
    if (seen.has(value)) return;
    seen.add(value);
    for (const part of partsOfValue(value) ?? []) this.#findHeirs(part, seen);
  }
}

function partsOfTree(tree: Tree): readonly Tree[] {
  return isList(tree) ? tree : isBranch(tree) ? Object.values(tree) : [];
}
