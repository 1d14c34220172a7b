import { platform } from "../../values/platform.js";
import type { ShipRegistry } from "../../values/ships/registry.js";
import type { ShippedValue, StoredShip } from "../../values/ships/shipped-value.js";
import { sameTree, type Tree } from "../../values/tree/tree.js";

/** Whether two trees from the server hold the same. It lists a hash's fields in another order after each restart. */
export function sameData(a: Tree | undefined, b: Tree | undefined, registry: ShipRegistry): boolean {
  const content = (shipped: ShippedValue): unknown => (shipped as StoredShip).replyFor(registry);
  return sameTree(a, b, (x, y) => platform.deepEqual(content(x), content(y)));
}
