import { isDeepStrictEqual } from "node:util";
import type { Fleet } from "../../values/ships/registry.js";
import type { Cargo, Inbound } from "../../values/ships/shipped-value.js";
import { sameTree, type Tree } from "../../values/tree/tree.js";

/** Whether two trees from the server hold the same. It lists a hash's fields in another order after each restart. */
export function sameData(a: Tree | undefined, b: Tree | undefined, fleet: Fleet): boolean {
  const content = (cargo: Cargo): unknown => (cargo as Inbound).replyFor(fleet);
  return sameTree(a, b, (x, y) => isDeepStrictEqual(content(x), content(y)));
}
