import type { Update } from "../../backend.js";
import { contains, type Path } from "../../values/path.js";
import type { Replica } from "./replica.js";

// What an update means for a replica. A page has replicas and hears no updates, so these are no methods.

/** Whether the update applies to the replica. When the numbering restarts, the server may have lost what we hold. */
export function isNext(replica: Replica, { position, path }: Update): boolean {
  const { epoch } = replica.position;
  const sameData = position.epoch === epoch || epoch === "" || path.length === 0;
  return sameData && replica.distanceTo(position) === 1;
}

/** The parts of an update, within the replica, that were too large to come with it. */
export function holesOf(replica: Replica, { holes }: Update): Path[] {
  const base = replica.path;
  return holes.filter((hole) => replica.concerns(hole)).map((hole) => (contains(hole, base) ? base : hole));
}
