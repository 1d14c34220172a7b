import { PUBLISHER, SUBSCRIBER } from "../client/channel-operations.js";
import { type Face, nodeAt } from "../client/node.js";
import { PathAccess } from "../client/path-access.js";
import { type Listing, type Parameters, Roster } from "../client/roster.js";
import { STORE } from "../client/store-operations.js";
import { type Connection, engineOf } from "../connection.js";
import type { Contract, Declaration } from "../entry.js";
import { ValidationError } from "../errors.js";
import { formatPath } from "../path.js";
import type { ReadOptions, WriteOptions } from "./store-nodes.js";
import type { CheckedPath, InputAt, InputsAt, Roots, ValueAt } from "./string-paths.js";

// What generated classes extend. They declare the properties, and these constructors define them.

function defineEntries(client: object, roster: Roster, kind: Declaration["kind"], face: Face): void {
  const make = (listing: Listing): object => {
    if (!listing.template.isFamily) return nodeAt(face, roster.place(listing, listing.template.text));
    const family = (parameters: Parameters): object => nodeAt(face, roster.member(listing, parameters));
    return kind === "key" ? Object.assign(family, { list: () => roster.list(listing) }) : family;
  };
  for (const listing of roster.listings) {
    if (listing.declaration.kind !== kind) continue;
    let made: object | undefined;
    const get = (): object => {
      made ??= make(listing);
      return made;
    };
    Object.defineProperty(client, listing.property, { get, enumerable: true, configurable: true });
  }
}

export abstract class Store<R extends Roots> {
  readonly #paths: PathAccess;

  protected constructor(connection: Connection, contract: Contract) {
    const roster = new Roster(engineOf(connection), contract);
    defineEntries(this, roster, "key", STORE);
    this.#paths = new PathAccess(({ name, path }) => {
      const owner = roster.ownerOf(name);
      if (owner?.declaration.kind === "key") return roster.place(owner, name).along(path);
      const problem = owner ? "it is a channel, which a store does not reach" : "the contract has no such key";
      throw new ValidationError(problem, { path: formatPath(name, path) });
    });
  }

  /** Reads a string path: the Redis name, then `.member`, `[3]` or `["any name"]`. */
  get<P extends string>(path: CheckedPath<R, P>): Promise<ValueAt<R, P>>;
  /** Reads a string path, or gives the fallback if it is absent. */
  get<P extends string, F>(
    path: CheckedPath<R, P>,
    options: ReadOptions<F>,
  ): Promise<Exclude<ValueAt<R, P>, undefined> | F>;
  get(path: unknown, options?: ReadOptions<unknown>): Promise<unknown> {
    return this.#paths.get(path as string, options);
  }

  /** Writes to a string path. Resolves to true if the value was written. */
  set<P extends string>(path: CheckedPath<R, P>, value: InputAt<R, P>, options?: WriteOptions): Promise<boolean> {
    return this.#paths.set(path as string, value, options);
  }

  /** Reads several paths in one snapshot. In a cluster, it is one snapshot for each slot. */
  getMany<const Paths extends readonly string[]>(
    paths: { [I in keyof Paths]: CheckedPath<R, Paths[I]> },
  ): Promise<{ -readonly [I in keyof Paths]: ValueAt<R, Paths[I]> }> {
    return this.#paths.getMany(paths as readonly string[]) as Promise<never>;
  }

  /** Writes several paths, all or none. In a cluster, they must share a slot. */
  setMany<Paths extends string>(values: InputsAt<R, Paths>): Promise<void> {
    return this.#paths.setMany(values);
  }
}

export abstract class Publisher {
  protected constructor(connection: Connection, contract: Contract) {
    defineEntries(this, new Roster(engineOf(connection), contract), "channel", PUBLISHER);
  }
}

export abstract class Subscriber {
  protected constructor(connection: Connection, contract: Contract) {
    defineEntries(this, new Roster(engineOf(connection), contract), "channel", SUBSCRIBER);
  }
}
