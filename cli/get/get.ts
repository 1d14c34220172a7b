import { writeFile } from "node:fs/promises";
import type { Place } from "../../runtime/client/place.js";
import { decodingOf, look } from "../../runtime/client/reads.js";
import { type Sight, valueSeen } from "../../runtime/client/sight.js";
import { mismatch } from "../../runtime/values/errors.js";
import { describeValue } from "../../runtime/values/model/describe.js";
import { encodeUnjudged } from "../../runtime/values/model/encode.js";
import { UNKNOWN } from "../../runtime/values/model/model.js";
import { bytesAsArray, isArrayLike } from "../../runtime/values/ndarray/ndarray.js";
import { arrayShip } from "../../runtime/values/ships/array-ship.js";
import { ShippedValue } from "../../runtime/values/ships/shipped-value.js";
import { missing } from "../../runtime/values/tree/edit.js";
import { mapShips, type Tree } from "../../runtime/values/tree/tree.js";
import { membersOutside } from "../data/outside.js";
import { jsonBlock } from "../formats/json-text.js";
import { toNpy } from "../formats/npy.js";
import { toPng } from "../formats/png.js";
import { contentOf } from "../formats/summary.js";
import { tagShips } from "../formats/tags.js";

/** The value at a place, in its stored form. `onLeftOut` hears of stored members that the contract does not name. */
export async function get(place: Place, onLeftOut?: (paths: readonly string[]) => void): Promise<Tree> {
  const sight = await look(place);
  const tree = asTheSchemaSeesIt(place, sight);
  if (tree === undefined) throw missing(place, "depth" in sight ? sight.depth : 0);
  const leftOut = onLeftOut && "slot" in sight && sight.slot ? membersOutside(sight.slot.model, sight.tree, place) : [];
  if (leftOut.length > 0) onLeftOut?.(leftOut);
  return tree;
}

/** Checked, with defaults filled in and unknown members left out, as a typed program would read it. */
export function asTheSchemaSeesIt(place: Place, sight: Sight): Tree | undefined {
  const { tree, slot = place } = "tree" in sight ? sight : { tree: undefined };
  if (place.model === UNKNOWN) return tree;
  // A default or a fallback need not meet the rules.
  const seen = encodeUnjudged(slot.model, valueSeen(place, sight, decodingOf(place)), place, place.root.registry, []);
  if (seen === undefined) return undefined;

  // Only a user's ship as it is stored has the bytes that JSON can carry.
  const stored = new Map<unknown, ShippedValue>();
  mapShips(tree ?? null, (shipped) => {
    const content = contentOf(shipped);
    if (shipped.label !== arrayShip.label && "value" in content) stored.set(content.value, shipped);
    return shipped;
  });
  return mapShips(seen, (shipped) => stored.get(shipped.value(String)) ?? shipped);
}

/** Writes a .npy or a .png file or, under any other name, JSON that `set --file` takes. */
export async function save(place: Place, tree: Tree, file: string, isBgr = false): Promise<void> {
  const format = /\.(npy|png)$/i.exec(file)?.[1]?.toLowerCase();
  if (!format) return writeFile(file, `${jsonBlock(tagShips(tree))}\n`);
  const value = tree instanceof ShippedValue ? tree.value(() => String(place)) : tree;
  const array = bytesAsArray(value);
  if (isArrayLike(array)) return writeFile(file, format === "npy" ? toNpy(array) : toPng(array, isBgr, String(place)));
  const received = Array.isArray(value) ? "a JSON list" : describeValue(value);
  throw mismatch(
    String(place),
    `an ndarray for a .${format} file`,
    received,
    "give the array's own path, or save as .json",
  );
}
