import { setTimeout as sleep } from "node:timers/promises";
import type { Place } from "../runtime/client/place.js";
import { find } from "../runtime/client/reads.js";
import { ConnectionError, SerializationError } from "../runtime/errors.js";
import { formatPath } from "../runtime/path.js";
import { Mirror } from "../runtime/subscribe/mirror.js";
import type { State } from "../runtime/subscribe/replica.js";
import { sameData } from "../runtime/subscribe/same-data.js";
import { descend, type Found, type Tree } from "../runtime/tree/tree.js";
import { asTheSchemaSeesIt } from "./get.js";
import { UsageError } from "./usage-error.js";

/** The whole watched value: first as it was found, then after each update. */
export interface Sighting {
  readonly updatedPath: string;
  readonly missed: number;
  /** It is what was there at the start. */
  readonly initial: boolean;
  /** Undefined while it is absent. */
  readonly tree: Tree | undefined;
}

/** Follows a channel. It mirrors trees, not values, so that a ship which this program lacks does not hide the rest. */
export async function* follow(place: Place): AsyncGenerator<Sighting> {
  if (place.path.some((step) => typeof step === "number" && step < 0)) {
    throw new UsageError("an index from the end cannot be listened to; use --poll", { path: String(place) });
  }
  const { engine, fleet } = place.root;
  const mirror = new Mirror(engine.backend, place.reach, fleet, engine.settings.report);
  const show = ({ tree, path, missed }: State, initial: boolean): Sighting[] => {
    const updatedPath = formatPath(place.name, initial ? place.path : path);
    return checked(place, descend(tree, place.path, place.reach.path.length), { updatedPath, missed, initial });
  };
  engine.subscriptions.add(mirror);
  try {
    yield* show(await mirror.start(), true);
    for await (const state of mirror.states(false)) yield* show(state, false);
  } finally {
    await mirror.close();
  }
}

/** Follows a key, whose writes nothing announces. */
export async function* poll(place: Place, everyMs: number): AsyncGenerator<Sighting> {
  const { engine, fleet } = place.root;
  let last: Found | SerializationError | undefined;
  for (; engine.status !== "closed"; await sleep(everyMs)) {
    try {
      const found = (await find([place]))[0] as Found;
      const initial = !last;
      const isNew = !last || last instanceof Error || !sameData(last.tree, found.tree, fleet);
      last = found;
      if (isNew) yield* checked(place, found, { updatedPath: String(place), missed: 0, initial });
    } catch (error) {
      // The connection reports an outage by itself, and comes back.
      if (error instanceof ConnectionError) continue;
      if (!(error instanceof SerializationError)) throw error;
      if (!(last instanceof Error) || last.message !== error.message) engine.settings.report(error);
      last = error;
    }
  }
}

/** A value that the contract rejects is reported and not shown, and the watch goes on. */
function checked(place: Place, found: Found, update: Omit<Sighting, "tree">): Sighting[] {
  try {
    return [{ ...update, tree: found.tree === undefined ? undefined : asTheSchemaSeesIt(place, found) }];
  } catch (error) {
    place.root.engine.settings.report(error);
    return [];
  }
}
