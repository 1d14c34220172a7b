import type { Contract, Declaration } from "../values/entry.js";
import { ValidationError } from "../values/errors.js";
import { formatPath } from "../values/path.js";
import { PUBLISHER, SUBSCRIBER } from "./channel-operations.js";
import type { Engine } from "./engine.js";
import { type Listing, type Parameters, Roster } from "./entry-lookup.js";
import { type Face, nodeAt } from "./node.js";
import { PathAccess } from "./path-access.js";
import { STORE } from "./store-operations.js";

export type Role = "Store" | "Publisher" | "Subscriber";

export const FACES: Readonly<Record<Role, Face>> = { Store: STORE, Publisher: PUBLISHER, Subscriber: SUBSCRIBER };

/** Gives an instance of a generated class a property for each of its entries. Returns what a store's paths go through. */
export function bind(engine: Engine, client: object, role: Role, contract: Contract): PathAccess {
  const roster = new Roster(engine, contract);
  const kind: Declaration["kind"] = role === "Store" ? "key" : "channel";
  const make = (listing: Listing): object => {
    if (!listing.template.isFamily) return nodeAt(FACES[role], roster.place(listing, listing.template.text));
    const family = (parameters: Parameters): object => nodeAt(FACES[role], roster.member(listing, parameters));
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

  return new PathAccess(({ name, path }) => {
    const owner = roster.ownerOf(name);
    if (owner?.declaration.kind === "key") return roster.place(owner, name).along(path);
    const problem = owner ? "it is a channel, which a store does not reach" : "the contract has no such key";
    throw new ValidationError(problem, { path: formatPath(name, path) });
  });
}
