import { setTimeout as sleep } from "node:timers/promises";
import type { Publishing, Snapshot } from "../backend.js";
import { ConflictError } from "../errors.js";
import { decode } from "../model/decode.js";
import { notInSchema } from "../model/walk.js";
import { contains, type Path, type Step } from "../path.js";
import { type Outbound, packAll } from "../ships/cargo.js";
import { applyEdit, type Change, type Edit, type Outcome } from "../tree/edit.js";
import type { Found, Tree } from "../tree/tree.js";
import type { Place } from "./place.js";
import { fleetOf, unpackSnapshots, within } from "./reads.js";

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
    return outcome;
  }

  /** Stores the default of an absent place, so that an edit has something to work on. */
  seed(place: Place): void {
    if (place.model.presence !== "default" || this.get(place).tree !== undefined) return;
    this.apply(place, { op: "set", value: place.encode(undefined, this.cargo) as Tree });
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

/** A few tries come before the clock counts, so that one slow round trip does not end an update. */
const MIN_ATTEMPTS = 10;
const MAX_PAUSE_MS = 16;

/**
 * Reads the scopes, lets `plan` edit them, and writes the edits only if no writer has changed the scopes meanwhile.
 * Otherwise it starts again. No scope may enclose another, and the caller holds their lanes.
 */
export async function transact<T>(
  scopes: readonly Place[],
  plan: (draft: Draft) => T,
  publish?: Publishing,
): Promise<T> {
  const first = scopes[0] as Place;
  const { backend, settings } = first.root.engine;
  const deadline = performance.now() + settings.timeoutMs;
  for (let attempt = 1; ; attempt++) {
    const snapshots = await backend.read(scopes, fleetOf(scopes), true);
    await unpackSnapshots(snapshots, scopes);
    const draft = new Draft(scopes, snapshots);
    const result = plan(draft);
    const changes = draft.finish();
    if (changes.length === 0) return result;

    await packAll(draft.cargo);
    const guards = scopes.map((target, i) => ({ target, stamp: snapshots[i]?.stamp }));
    const fleet = fleetOf(changes.map((change) => change.target as Place));
    if (await backend.change({ changes, guards, fleet, publish })) return result;

    if (attempt >= MIN_ATTEMPTS && performance.now() > deadline) {
      const message = `other writers changed it on each of ${attempt} tries in ${settings.timeoutMs} ms; nothing was written`;
      throw new ConflictError(message, { path: String(first) });
    }
    if (attempt > 1) await sleep(Math.random() * Math.min(2 ** attempt / 4, MAX_PAUSE_MS));
  }
}
