import { mismatch } from "../values/errors.js";
import { describeValue, isPlainObject } from "../values/model/describe.js";
import { parsePath, type Target } from "../values/path.js";
import type { PendingShip } from "../values/ships/shipped-value.js";
import { writing } from "./intent.js";
import type { Place } from "./place.js";
import { read, readMany } from "./reads.js";
import type { Fallback } from "./sight.js";
import { write } from "./store-operations.js";
import { commit } from "./writes.js";

/** A store's four methods that take string paths, with or without a schema. */
export class PathAccess {
  readonly #placeAt: (target: Target) => Place;

  constructor(placeAt: (target: Target) => Place) {
    this.#placeAt = placeAt;
  }

  async get(path: string, options?: Fallback): Promise<unknown> {
    return read(this.#place(path), options);
  }

  async set(path: string, value: unknown, conditions?: Parameters<typeof write>[2]): Promise<boolean> {
    return write(this.#place(path), value, conditions);
  }

  async getMany(paths: readonly string[]): Promise<unknown[]> {
    if (!Array.isArray(paths)) throw mismatch(undefined, "a list of paths", describeValue(paths));
    return readMany(paths.map((path) => this.#place(path)));
  }

  async setMany(values: object): Promise<void> {
    if (!isPlainObject(values)) throw mismatch(undefined, "an object of paths and values", describeValue(values));
    const shipped: PendingShip[] = [];
    const intents = Object.entries(values).map(([path, value]) => writing(this.#place(path), value, shipped));
    if (intents.length > 0) await commit(intents, shipped);
  }

  #place(path: string): Place {
    return this.#placeAt(parsePath(path));
  }
}
