import { writeFile } from "node:fs/promises";
import { isUint8Array } from "node:util/types";
import type { Place } from "../runtime/client/place.js";
import { find, valueAt } from "../runtime/client/reads.js";
import { mismatch } from "../runtime/errors.js";
import { describeValue } from "../runtime/model/describe.js";
import { UNKNOWN } from "../runtime/model/model.js";
import { isArrayLike, NDArray } from "../runtime/ndarray/ndarray.js";
import { arrayShip } from "../runtime/ships/array-ship.js";
import { Cargo } from "../runtime/ships/cargo.js";
import { missing } from "../runtime/tree/edit.js";
import { type Found, mapCargo, type Tree } from "../runtime/tree/tree.js";
import { jsonBlock } from "./json-text.js";
import { toNpy } from "./npy.js";
import { membersOutside } from "./outside.js";
import { contentOf } from "./summary.js";
import { tagShips } from "./tags.js";

/** The value at a place, in its stored form. `onLeftOut` hears of stored members that the contract does not name. */
export async function get(place: Place, onLeftOut?: (paths: readonly string[]) => void): Promise<Tree> {
  const found = (await find([place]))[0] as Found;
  const tree = asTheSchemaSeesIt(place, found);
  if (tree === undefined) throw missing(place, found.depth);
  const leftOut = onLeftOut ? membersOutside(place.model, found.tree, place) : [];
  if (leftOut.length > 0) onLeftOut?.(leftOut);
  return tree;
}

/** Checked, with defaults filled in and unknown members left out, as a typed program would read it. */
export function asTheSchemaSeesIt(place: Place, found: Found): Tree | undefined {
  if (place.model === UNKNOWN) return found.tree;
  const seen = place.encode(valueAt(place, found), []);
  if (seen === undefined) return undefined;

  // Only the stored cargo of a user's ship has the bytes that JSON can carry.
  const stored = new Map<unknown, Cargo>();
  mapCargo(found.tree ?? null, (cargo) => {
    const content = contentOf(cargo);
    if (cargo.label !== arrayShip.label && "value" in content) stored.set(content.value, cargo);
    return cargo;
  });
  return mapCargo(seen, (cargo) => stored.get(cargo.value(String)) ?? cargo);
}

/** Writes a .npy file or, under any other name, JSON that `set --file` takes. */
export async function save(place: Place, tree: Tree, file: string): Promise<void> {
  if (!/\.npy$/i.test(file)) return writeFile(file, `${jsonBlock(tagShips(tree))}\n`);
  const value = tree instanceof Cargo ? tree.value(() => String(place)) : tree;
  const array = isUint8Array(value) ? new NDArray("uint8", [value.length], value) : value;
  if (isArrayLike(array)) return writeFile(file, toNpy(array));
  const received = Array.isArray(value) ? "a JSON list" : describeValue(value);
  throw mismatch(String(place), "an ndarray for a .npy file", received, "give the array's own path, or save as .json");
}
