import type { Snapshot } from "../backend.js";
import { decode } from "../model/decode.js";
import { encode } from "../model/encode.js";
import { keepUnknown } from "../model/keep-unknown.js";
import type { Model } from "../model/model.js";
import { outlineOf } from "../model/outline.js";
import { notInSchema } from "../model/walk.js";
import { contains, type Path, type Step } from "../path.js";
import type { Outbound } from "../ships/cargo.js";
import { applyEdit, type Change, type Edit, type Outcome } from "../tree/edit.js";
import { type Found, isList, type Tree } from "../tree/tree.js";
import type { Place } from "./place.js";
import { within } from "./reads.js";

/** A part of the data that a transaction has read. */
interface Scope {
  readonly place: Place;
  readonly snapshot: Snapshot;
  tree: Tree | undefined;
  /** The edits made to it, to be made again on the server. */
  readonly changes: Change[];
  /** Those cannot be sent as they are, so the whole scope is written instead. */
  rewrite: boolean;
}

/** A local copy of some scopes, on which edits are tried and then checked against the schema. */
export class Draft {
  /** Ships that the edits bring, still to be packed. */
  readonly cargo: Outbound[] = [];
  readonly #scopes: readonly Scope[];
  readonly #unscoped: Change[] = [];

  constructor(places: readonly Place[], snapshots: readonly Snapshot[]) {
    this.#scopes = places.map((place, i) => {
      const snapshot = snapshots[i] as Snapshot;
      return { place, snapshot, tree: snapshot.tree, changes: [], rewrite: false };
    });
  }

  /** `place` must lie in a scope. */
  get(place: Place): Found {
    const { tree, snapshot, place: above } = this.#scopeOf(place) as Scope;
    return within({ tree, depth: snapshot.depth }, above, place);
  }

  /** An edit outside every scope is passed on unseen, and has no outcome here. */
  apply(place: Place, edit: Edit): Outcome | undefined {
    const change = { target: place, edit };
    const scope = this.#scopeOf(place);
    if (!scope) return void this.#unscoped.push(change);

    const { tree, outcome } = applyEdit(scope.tree, change, scope.place.path.length);
    if (outcome === false && edit.op !== "toggle") return outcome;
    // The server takes no two edits that might be to the same data.
    scope.rewrite ||= place.reach !== place || scope.changes.some(({ target }) => mayOverlap(target.path, place.path));
    scope.changes.push(change);
    scope.tree = tree;

    // A value that was written has been through its own overwrites already.
    const isWritten = edit.op === "set" || edit.op === "delete";
    if (!this.#overwrite(isWritten ? place.parent : place, scope) || isWritten) return outcome;
    const result = this.get(place).tree;
    return typeof result === "string" || isList(result) ? result.length : (result as Outcome);
  }

  /** Stores the defaults that are absent on the way to a place, so that an edit has something to work on. */
  seed(place: Place): void {
    if (place.parent?.defaulted) this.seed(place.parent);
    if (place.model.presence !== "default" || this.get(place).tree !== undefined) return;
    this.apply(place, { op: "set", value: place.encode(undefined, this.cargo) as Tree });
  }

  /** Stores what overwrites such as `trim` make of a place and those above it, as a write would. True if there are any. */
  #overwrite(place: Place | undefined, scope: Scope): boolean {
    if (!place || !encloses(scope.place, place)) return false;
    const { overwrites, options } = outlineOf(place.model);
    const stored = this.get(place).tree;
    if (overwrites && stored !== undefined) {
      const read = (model: Model): unknown => decode(model, stored, place, { validate: true, noCatch: true });
      const raw = options.length === 1 ? { ...(options[0] as Model), check: undefined } : place.model;
      const before = encode(raw, read(raw), place, place.root.fleet, []);
      const value = keepUnknown(stored, before, place.encode(read(place.model), this.cargo) as Tree);
      scope.tree = applyEdit(scope.tree, { target: place, edit: { op: "set", value } }, scope.place.path.length).tree;
      scope.rewrite = true;
    }
    return this.#overwrite(place.parent, scope) || overwrites;
  }

  /** Throws if the schema rejects the result. */
  finish(): Change[] {
    const scoped = this.#scopes.flatMap(({ place, tree, changes, rewrite }): Change[] => {
      if (changes.length === 0 || tree === undefined) return changes;
      const value = decode(place.model, tree, place, { validate: true, noCatch: true });
      const { target, edit } = changes.at(-1) as Change;
      // In a union, the member may belong to another option than the stored one, and a reader would never see it.
      if (edit.op === "set" && partAt(value, target.path.slice(place.path.length)) === undefined) {
        throw notInSchema(target.name, target.path);
      }
      return rewrite ? [{ target: place, edit: { op: "set", value: tree } }] : changes;
    });
    return [...scoped, ...this.#unscoped];
  }

  #scopeOf(place: Place): Scope | undefined {
    return this.#scopes.find((scope) => encloses(scope.place, place));
  }
}

function partAt(value: unknown, path: Path): unknown {
  return path.reduce(
    (part, step) => (Array.isArray(part) ? part.at(+step) : (part as Record<Step, unknown>)?.[step]),
    value,
  );
}

export function encloses(above: Place, place: Place): boolean {
  return above.name === place.name && contains(above.path, place.path);
}

/** An index from the end may be any index from the start. */
export function mayOverlap(a: Path, b: Path): boolean {
  return a.every((step, i) => {
    const other = b[i];
    if (typeof step === "number" && typeof other === "number" && step < 0 !== other < 0) return true;
    return other === undefined || step === other;
  });
}
