import { publish } from "../../runtime/client/channel-operations.js";
import type { Place } from "../../runtime/client/place.js";
import { excerptOf } from "../../runtime/client/reads.js";
import { scopesToEdit } from "../../runtime/client/scopes.js";
import { slotOf } from "../../runtime/client/sight.js";
import { write } from "../../runtime/client/store-operations.js";
import { ValidationError } from "../../runtime/values/errors.js";
import { decode } from "../../runtime/values/model/decode.js";
import type { Model } from "../../runtime/values/model/model.js";
import { fixedValues } from "../../runtime/values/model/outline.js";
import { formatPath, type Target } from "../../runtime/values/path.js";
import { arrayShip } from "../../runtime/values/ships/array-ship.js";
import { PendingShip, type StoredShip, unpackAll } from "../../runtime/values/ships/shipped-value.js";
import type { Session } from "../data/session.js";
import { untagShips } from "../formats/tags.js";
import { UsageError } from "../usage-error.js";
import type { Input } from "./input.js";

const HOW_TO_PUBLISH = "declare it with channel() in the schema, or pass --no-contract";

/**
 * Publishes on whatever is known to be a channel, since a plain write would leave its mirrors stale. The contract has
 * the last word on that, and `warn` is told where the server disagrees.
 */
export async function set(
  session: Session,
  target: Target,
  input: Input,
  mustPublish = false,
  warn?: (message: string) => void,
): Promise<"wrote" | "published"> {
  const path = formatPath(target.name, target.path);
  if (session.lookup && !session.ownerOf(target.name)) {
    const wayOut = session.hintFor(target.name) ?? "--no-contract writes it unchecked";
    throw new ValidationError(`the contract has no such key or channel; ${wayOut}`, { path });
  }
  const kind = await session.kindOf(target.name);
  if (mustPublish && kind === "key") {
    throw new UsageError(`--publish needs a channel, and this is a key; ${HOW_TO_PUBLISH}`, { path });
  }

  const place = session.placeAt(target);
  const value = await valueFor(place, input);
  const publishes = mustPublish || kind === "channel";
  // Asked first, so that a failure here cannot make a write that took effect look as if it had not.
  const goesUnheard = kind === "key" && (await session.wasPublishedOn(target.name));
  await (publishes ? publish(place, value) : write(place, value));
  if (goesUnheard) {
    const cause = `${target.name} has been published on, but the contract makes it a key`;
    warn?.(`${cause}, so subscribers do not hear this write; to publish, ${HOW_TO_PUBLISH}`);
  }
  return publishes ? "published" : "wrote";
}

async function valueFor(place: Place, input: Input): Promise<unknown> {
  const model = await storedModel(place);
  if ("array" in input) {
    const array = new PendingShip(arrayShip, input.array, place.name, place.path);
    return decode(model, array, place, { validate: true, uncaught: true });
  }
  const shipped: StoredShip[] = [];
  const tree = untagShips(input.json, model, place, shipped);
  await unpackAll(shipped, place.root.registry);
  // Exactly, or a misspelled member would be dropped without a word.
  return decode(model, tree, place, { validate: true, exact: true });
}

/** The input is in stored form, and the options of a union may each give that another meaning. */
async function storedModel(place: Place): Promise<Model> {
  if (place.variants.length === 1) return place.model;
  const model = slotOf(place, await excerptOf(scopesToEdit(place, "set")))?.model;
  // A new tag is of another option than the stored one.
  return model && !fixedValues(model) ? model : place.model;
}
