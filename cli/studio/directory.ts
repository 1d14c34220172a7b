import type { Directory } from "../../gateway/access.js";
import type { NamedEntry } from "../../runtime/client/entry-lookup.js";
import { Place } from "../../runtime/client/place.js";
import { ValidationError } from "../../runtime/values/errors.js";
import { UNKNOWN } from "../../runtime/values/model/model.js";
import { NameTemplate } from "../../runtime/values/name-template.js";
import type { Session } from "../data/session.js";

const ANY_NAME = new NameTemplate("{name}");

/**
 * What the studio's gateway serves: every name, whether or not an entry owns it. Reads have no schema, so that they show
 * what the contract rejects or does not name. Writes have the contract's, if there is one.
 */
export function directoryOf(session: Session): Directory {
  return {
    engine: session.engine,
    entries: session.lookup?.entries ?? [],
    parse: (named, name) => session.lookup?.parse(named, name),
    ownerOf: (name, kind = "key"): NamedEntry =>
      session.ownerOf(name) ?? {
        property: name,
        declaration: { kind, name, history: undefined, model: () => UNKNOWN },
        template: ANY_NAME,
      },
    place(_, name, right) {
      const place = session.placeAt({ name, path: [] });
      if (right === "read") return Place.top(place.root, name, UNKNOWN);
      if (!session.lookup || session.ownerOf(name)) return place;
      const problem = "the contract has no such key or channel; run the studio with --no-contract to change it";
      throw new ValidationError(problem, { path: name });
    },
  };
}
