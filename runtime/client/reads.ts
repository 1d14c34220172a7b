import { type Snapshot, type Summary, summarize } from "../backend.js";
import { decode } from "../model/decode.js";
import { checkOptions } from "../options.js";
import { unpackAll } from "../ships/cargo.js";
import type { Fleet } from "../ships/fleet.js";
import { missing } from "../tree/edit.js";
import { descend, type Found } from "../tree/tree.js";
import type { Place } from "./place.js";

export interface Fallback {
  readonly fallback?: unknown;
}

export async function read(place: Place, options?: Fallback): Promise<unknown> {
  if (options !== undefined) checkOptions(options, ["fallback"], "a read");
  return valueAt(place, (await find([place]))[0] as Found, options);
}

export async function readMany(places: readonly Place[]): Promise<unknown[]> {
  if (places.length === 0) return [];
  return (await find(places)).map((found, i) => valueAt(places[i] as Place, found));
}

/** What is stored at each place, in one snapshot, with the ships unpacked. */
export async function find(places: readonly Place[]): Promise<Found[]> {
  const { engine } = (places[0] as Place).root;
  const targets = places.map((place) => place.reach);
  const names = places.map((place) => place.name);
  const snapshots = await engine.inOrder(names, () => engine.backend.read(targets, fleetOf(places)));
  const unpacking = unpackSnapshots(snapshots, places);
  if (unpacking) await unpacking;
  return places.map((place, i) => within(snapshots[i] as Snapshot, place.reach, place));
}

export function fleetOf(places: readonly Place[]): Fleet {
  const fleets = places.map((place) => place.root.fleet);
  return fleets.reduce((all, fleet) => (all === fleet ? all : all.with(fleet.custom)));
}

export function unpackSnapshots(
  snapshots: readonly Snapshot[],
  places: readonly Place[],
): Promise<unknown> | undefined {
  if (snapshots.every(({ cargo }) => cargo.length === 0)) return undefined;
  const pending = snapshots.flatMap(({ cargo }, i) => unpackAll(cargo, (places[i] as Place).root.fleet) ?? []);
  return pending.length > 0 ? Promise.all(pending) : undefined;
}

/** What lies at `place`, given what lies at `above`. */
export function within(found: Found, above: Place, place: Place): Found {
  return found.tree === undefined || above === place ? found : descend(found.tree, place.path, above.path.length);
}

export function valueAt(
  place: Place,
  found: Found,
  options?: Fallback,
  validate = place.root.engine.settings.validateReads,
): unknown {
  const tree = found.tree === undefined ? inheritedDefault(place, found.depth) : found.tree;
  if (tree === undefined && options && "fallback" in options) return options.fallback;
  // As it does when the parent is read, `catch` stands in for a member that its parent lacks.
  const isCaught =
    place.model.kind === "alias" && place.model.recover && found.depth === place.path.length - 1 && found.depth >= 0;
  if (tree === undefined && place.model.presence === "required" && !isCaught) throw missing(place, found.depth);
  return decode(place.model, tree, place, { validate });
}

/** What the default of an absent parent holds at this place, so that a path reads as it does in the whole. */
function inheritedDefault(place: Place, depth: number): Found["tree"] {
  let absent: Place | undefined = place.parent;
  while (absent && absent.path.length > depth + 1) absent = absent.parent;
  if (absent?.path.length !== depth + 1 || absent.model.presence !== "default") return undefined;
  return descend(absent.encode(undefined, []), place.path, absent.path.length).tree;
}

/** What is stored, whatever the defaults. */
export function inspect(place: Place, withKeys = false): Promise<Summary> {
  return place.root.engine.inOrder([place.name], () => inspectNow(place, withKeys));
}

/** As `inspect`, for a caller that holds the lane already. */
export async function inspectNow(place: Place, withKeys = false): Promise<Summary> {
  const { engine, fleet } = place.root;
  if (place.reach === place) return engine.backend.inspect(place, withKeys);
  const [snapshot] = await engine.backend.read([place.reach], fleet);
  return summarize(within(snapshot as Snapshot, place.reach, place));
}

/** As `inspect`, with a default standing in for what is absent. Throws if there is none. */
export async function inspectPresent(place: Place, withKeys = false): Promise<Summary> {
  const stored = await inspect(place, withKeys);
  if (stored.type) return stored;
  const tree = place.model.presence === "default" ? place.encode(undefined, []) : inheritedDefault(place, stored.depth);
  if (tree === undefined) throw missing(place, stored.depth);
  return summarize({ tree, depth: place.path.length });
}
