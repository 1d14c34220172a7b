import type { Publishing } from "../backend.js";
import { mismatch, NotFoundError, ValidationError } from "../errors.js";
import { holeInList } from "../model/encode.js";
import { keepUnknown } from "../model/keep-unknown.js";
import { outlineOf } from "../model/outline.js";
import { commonPath } from "../path.js";
import { type Outbound, packAll } from "../ships/cargo.js";
import { type Edit, missing, type Outcome, wrongType } from "../tree/edit.js";
import type { Tree } from "../tree/tree.js";
import { type Draft, encloses, mayOverlap } from "./draft.js";
import { outer, type Place } from "./place.js";
import { type Fallback, fleetOf, inspectNow, valueAt } from "./reads.js";
import { transact } from "./transaction.js";

/** The edit that writes a value, which for `undefined` in an optional place is a deletion. */
export function editFor(place: Place, value: unknown, cargo: Outbound[], when?: "absent" | "present"): Edit {
  const tree = place.encode(value, cargo, true);
  if (tree !== undefined) return { op: "set", value: tree, when };
  if (typeof place.path.at(-1) === "number") throw holeInList(place);
  if (when === "absent") throw mismatch(String(place), "a value to write if there is none", "nothing");
  return { op: "delete" };
}

/** What must be read and checked before an edit, if the server cannot be left to make it alone. */
function scopeOf(place: Place, op: Edit["op"]): Place | undefined {
  let scope = place.guard;
  if (op === "delete" && typeof place.path.at(-1) === "number") {
    const list = place.parent as Place;
    if (outlineOf(list.model).guardsItself) scope ??= list;
  } else if (op !== "set" && op !== "delete" && outlineOf(place.model).guardsItself) {
    scope ??= place;
  }
  return place.reach === place ? scope : outer(scope, place.reach);
}

/** What must exist for an edit to be made, if a default could stand in for it or for something above it. */
function baseOf(place: Place, op: Edit["op"]): Place | undefined {
  const base = op === "delete" ? undefined : op === "set" ? place.parent : place;
  return base?.defaulted && base;
}

interface Work<T> {
  readonly scopes: readonly Place[];
  readonly bases: readonly Place[];
  readonly plan: (draft: Draft) => T;
  /** Does the same as `plan` in one message. It is used when there are no scopes. */
  readonly direct?: () => Promise<T>;
  readonly publish?: Publishing | undefined;
}

/** A reader sees an absent default as if it were there, so an edit that finds one absent stores it and tries again. */
async function perform<T>({ scopes, bases, plan, direct, publish }: Work<T>): Promise<T> {
  try {
    return await (direct && scopes.length === 0 ? direct() : transact(scopes, plan, publish));
  } catch (error) {
    if (bases.length === 0 || !(error instanceof NotFoundError)) throw error;
    const seeded = (draft: Draft): T => {
      for (const base of bases) draft.seed(base);
      return plan(draft);
    };
    return transact(outermost([...scopes, ...bases.map((base) => (base.defaulted as Place).reach)]), seeded, publish);
  }
}

const listOf = (place: Place | undefined): Place[] => (place ? [place] : []);

/** Makes one edit. `cargo` holds the ships in its values. */
export function commit(place: Place, edit: Edit, cargo: readonly Outbound[], publish?: Publishing): Promise<Outcome> {
  const { engine, fleet } = place.root;
  const packing = cargo.length > 0 ? packAll(cargo) : undefined;
  const scope = scopeOf(place, edit.op);
  const base = baseOf(place, edit.op);
  const direct = async (): Promise<Outcome> => {
    const outcomes = await engine.backend.change({ changes: [{ target: place, edit }], fleet, publish });
    return outcomes?.[0] as Outcome;
  };
  if (!packing && !scope && !base) return engine.inOrder([place.name], direct);

  const plan = (draft: Draft): Outcome => draft.apply(place, edit) as Outcome;
  return afterPacking([place], packing, () =>
    perform({ scopes: listOf(scope), bases: listOf(base), plan, direct, publish }),
  );
}

function afterPacking<T>(
  places: readonly Place[],
  packing: Promise<void> | undefined,
  task: () => Promise<T>,
): Promise<T> {
  // The lane may take a while to reach it.
  packing?.catch(() => {});
  const names = places.map((place) => place.name);
  return (places[0] as Place).root.engine.alone(names, async () => {
    await packing;
    return task();
  });
}

/** Writes all the values or none, in the order given. */
export async function writeMany(writes: readonly (readonly [Place, unknown])[]): Promise<void> {
  const cargo: Outbound[] = [];
  const changes = writes.map(([target, value]) => ({ target, edit: editFor(target, value, cargo) }));
  const places = changes.map((change) => change.target);
  if (!places[0]) return;
  const { engine } = places[0].root;
  const packing = packAll(cargo);
  const scopes = outermost([
    ...changes.flatMap(({ target, edit }) => scopeOf(target, edit.op) ?? []),
    ...shared(places),
  ]);

  const bases = changes.flatMap(({ target, edit }) => listOf(baseOf(target, edit.op)));

  const direct = (): Promise<unknown> => engine.backend.change({ changes, fleet: fleetOf(places) });
  const plan = (draft: Draft): unknown => changes.map(({ target, edit }) => draft.apply(target, edit));
  const names = places.map((place) => place.name);
  if (!packing && scopes.length + bases.length === 0) await engine.inOrder(names, direct);
  else await afterPacking(places, packing, () => perform({ scopes, bases, plan, direct }));
}

/** For each two places that may overlap, the nearest place that holds both. */
function shared(places: readonly Place[]): Place[] {
  const earlier = new Map<string, Place[]>();
  return places.flatMap((place) => {
    const others = earlier.get(place.name) ?? [];
    const found = others
      .filter((other) => mayOverlap(other.path, place.path))
      .map((other) => {
        let above = place;
        while (above.path.length > commonPath(other.path, place.path).length) above = above.parent as Place;
        return above.reach;
      });
    others.push(place);
    earlier.set(place.name, others);
    return found;
  });
}

function outermost(places: readonly Place[]): Place[] {
  const kept: Place[] = [];
  for (const place of places.toSorted((a, b) => a.path.length - b.path.length)) {
    if (!kept.some((above) => encloses(above, place))) kept.push(place);
  }
  return kept;
}

export function update(place: Place, change: (value: unknown) => unknown, options?: Fallback): Promise<unknown> {
  const plan = (draft: Draft): unknown => {
    const found = draft.get(place);
    const current = valueAt(place, found, options, true);
    const before = found.tree === undefined ? undefined : place.encode(current, []);
    const next = change(current);
    if (next instanceof Promise) {
      next.catch(() => {});
      throw new ValidationError("update takes a synchronous function, since it may run again", { path: String(place) });
    }
    if (next === undefined) {
      if (current === undefined) return undefined;
      throw new ValidationError("update's function returned nothing; return the new value, or call delete()", {
        path: String(place),
      });
    }
    draft.apply(place, {
      op: "set",
      value: keepUnknown(found.tree, before, place.encode(next, draft.cargo, true) as Tree),
    });
    return valueAt(place, draft.get(place), undefined, true);
  };
  const work = { scopes: [scopeOf(place, "set") ?? place], bases: listOf(baseOf(place, "set")), plan };
  return place.root.engine.alone([place.name], () => perform(work));
}

/** The element is decoded before it is removed, so one that cannot be read stays in the list. */
export function pop(list: Place, index: number): Promise<unknown> {
  const { engine } = list.root;
  const element = list.child(index);
  const scope = scopeOf(element, "delete") ?? element;
  const plan = (draft: Draft): { value: unknown } | undefined => {
    const found = draft.get(element);
    if (found.depth < list.path.length && found.tree === undefined) throw missing(list, found.depth);
    if (found.tree === undefined) return undefined;
    const value = valueAt(element, found);
    draft.apply(element, { op: "delete" });
    return { value };
  };
  return engine.alone([list.name], async () => {
    const popped = await perform({ scopes: [scope], bases: listOf(baseOf(list, "trim")), plan });
    if (popped) return popped.value;
    const { type = "array" } = await inspectNow(list);
    if (type !== "array") throw wrongType(list, "array", type);
    return undefined;
  });
}
