import { randomUUID } from "node:crypto";
import type { Access } from "../../gateway/access.js";
import type { Parcel } from "../../runtime/backends/gateway/parcel.js";
import type { Place } from "../../runtime/client/place.js";
import { NotFoundError } from "../../runtime/values/errors.js";
import { asNDArray, bytesAsArray, isArrayLike, type NDArray } from "../../runtime/values/ndarray/ndarray.js";
import { arrayShip } from "../../runtime/values/ships/array-ship.js";
import { PendingShip, packAll, ShippedValue } from "../../runtime/values/ships/shipped-value.js";
import { descend } from "../../runtime/values/tree/tree.js";
import { partOf } from "../../studio/arrays/part.js";
import type { Calls, PartRequest } from "../../studio/calls.js";
import { get } from "../get/get.js";
import { Kept } from "./kept.js";
import { retainedAt } from "./sketch.js";

interface Held {
  readonly asked: string;
  readonly array: Promise<NDArray>;
  /** Tells a page that saves in pieces whether they are all of one reading. */
  readonly copy: string;
}

/** Arrays that pages see only parts of. Redis can give an array only whole, so it is read once and kept for a while. */
export class HeldArrays {
  readonly #byViewer = new Kept<Held>({ idleMs: 60_000, most: 3 });

  async part(access: Access, request: PartRequest, answer: Parcel): Promise<Calls["part"]["result"]> {
    const { target, seq, viewer } = request;
    const place = access.place(target, "read");
    const asked = JSON.stringify([target, seq, request.copy]);
    if (this.#byViewer.peek(viewer)?.asked !== asked) this.#byViewer.drop(viewer);
    const held = this.#byViewer.use(viewer, () => ({ asked, array: arrayAt(place, seq), copy: randomUUID() }));
    const array = await held.array.catch((error: unknown) => {
      if (this.#byViewer.peek(viewer) === held) this.#byViewer.drop(viewer);
      throw error;
    });
    const part = new PendingShip(arrayShip, partOf(array, request.part), place.name, place.path);
    await packAll([part]);
    return { value: answer.pack(part, place.root.registry), copy: held.copy };
  }
}

async function arrayAt(place: Place, seq: number | undefined): Promise<NDArray> {
  const path = String(place);
  const tree = seq === undefined ? await get(place) : descend((await retainedAt(place, seq)).tree, place.path).tree;
  const array = tree instanceof ShippedValue && bytesAsArray(tree.value(() => path));
  if (isArrayLike(array)) return asNDArray(array);
  throw new NotFoundError("it holds no array", { path });
}
