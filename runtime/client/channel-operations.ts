import { mismatch, ValidationError } from "../values/errors.js";
import { describeValue } from "../values/model/describe.js";
import type { PendingShip } from "../values/ships/shipped-value.js";
import type { Outcome } from "../values/tree/edit.js";
import { type Intent, writing } from "./intent.js";
import { listen, updates } from "./listener.js";
import { type OperationTable, uniformTable } from "./node.js";
import type { Place } from "./place.js";
import { deleting } from "./store-operations.js";
import type { ListenOptions, Subscription, UpdateCallback } from "./subscription.js";
import { commit } from "./writes.js";

function announce(intent: Intent, shipped: readonly PendingShip[]): Promise<Outcome[]> {
  const { place, edit } = intent;
  // Python's subscribers die if a channel goes away, and removing an element would move the ones that others listen to.
  if (edit.op === "delete" && typeof place.path.at(-1) !== "string") {
    throw new ValidationError("a publisher can delete only members, not a channel or an element", {
      path: String(place),
    });
  }
  return commit([intent], shipped, { history: place.root.history });
}

export async function publish(place: Place, value: unknown): Promise<void> {
  const shipped: PendingShip[] = [];
  await announce(writing(place, value, shipped), shipped);
}

export const PUBLISHER: OperationTable = uniformTable({
  publish,
  async delete(place): Promise<Outcome> {
    return (await announce(deleting(place), []))[0] as Outcome;
  },
});

export const SUBSCRIBER: OperationTable = uniformTable({
  updates,
  async listen(
    place,
    first?: UpdateCallback<unknown> | ListenOptions,
    second?: ListenOptions,
  ): Promise<Subscription<unknown>> {
    if (typeof first === "function") return listen(place, first, second);
    if (first !== undefined && typeof first !== "object") {
      throw mismatch(String(place), "a callback or options", describeValue(first));
    }
    return listen(place, undefined, first ?? second);
  },
});
