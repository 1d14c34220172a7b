import { platform } from "../values/platform.js";
import type { ShipCommands } from "../values/ships/ship.js";
import { type PendingShip, packAll } from "../values/ships/shipped-value.js";
import { formatShipPath } from "../values/tree/ship-path.js";
import { toJson, wrapRoot } from "../values/tree/to-json.js";
import type { Tree } from "../values/tree/tree.js";
import type { Place } from "./place.js";

/** How a value would be stored. */
export interface StoragePlan {
  /** The Redis key of the document. */
  readonly key: string;
  /** The JSON that goes into the document. It is empty if the value is a ship and nothing more. */
  readonly json: string;
  /** The size of `json` in UTF-8, in bytes. */
  readonly jsonBytes: number;
  /** The values that are stored beside the document, each with the size of what its ship sends. */
  readonly ships: readonly {
    /** Where the value is, as a string path. */
    readonly path: string;
    /** The Redis key that would hold it. */
    readonly key: string;
    /** The label of the ship that would store it. */
    readonly label: string;
    /** How many bytes the ship would send, after compression. */
    readonly bytes: number;
  }[];
}

export async function explain(place: Place, value: unknown, recorder?: ShipCommands): Promise<StoragePlan> {
  const shipped: PendingShip[] = [];
  const { json, ships } = toJson(wrapRoot(place.encode(value, shipped) as Tree, place.path), place);
  await packAll(shipped, recorder);
  const key = place.root.engine.backend.keyOf(place.name);
  return {
    key,
    json,
    jsonBytes: platform.byteLength(json),
    ships: ships.map((ship) => {
      const { where, label, bytes } = ship.shipped as PendingShip;
      return { path: where, key: key + formatShipPath([...place.path, ...ship.path]), label, bytes };
    }),
  };
}
