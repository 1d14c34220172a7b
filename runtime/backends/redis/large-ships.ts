import { SMALL_SHIP_BYTES } from "../../values/limits.js";
import type { Target } from "../../values/path.js";
import { arrayShip } from "../../values/ships/array-ship.js";
import type { ShipRegistry } from "../../values/ships/registry.js";
import { replyBytes, type StoredShip } from "../../values/ships/shipped-value.js";
import { formatShipPath } from "../../values/tree/ship-path.js";

const MAX_REMEMBERED = 1024;
const NONE: readonly string[] = [];

/**
 * Remembers where a read found large ships, so that the next read of that path can fetch them beside the script, which
 * would copy them twice. A wrong guess costs only time: the script returns every ship that was not guessed.
 */
export class LargeShips {
  readonly #byTarget = new Map<string, readonly string[]>();

  guess(target: Target, registry: ShipRegistry): readonly string[] {
    return this.#byTarget.size === 0 || skipsElements(registry) ? NONE : (this.#byTarget.get(idOf(target)) ?? NONE);
  }

  learn(target: Target, shipped: readonly StoredShip[], registry: ShipRegistry): void {
    if ((shipped.length === 0 && this.#byTarget.size === 0) || skipsElements(registry)) return;
    const isHash = (label: string): boolean => !registry.custom.some((ship) => ship.label === label);
    const large = shipped.filter((item) => replyBytes(item.reply) > SMALL_SHIP_BYTES && isHash(item.label));
    const id = idOf(target);
    this.#byTarget.delete(id);
    if (large.length === 0) return;
    this.#byTarget.set(
      id,
      large.map((item) => item.shipPath),
    );
    if (this.#byTarget.size > MAX_REMEMBERED) this.#byTarget.delete(this.#byTarget.keys().next().value as string);
  }
}

/** The studio reads arrays' shapes alone, with a ship of its own for them. Such a read neither needs nor tells a guess. */
function skipsElements(registry: ShipRegistry): boolean {
  return registry.custom.some(({ label }) => label === arrayShip.label);
}

function idOf({ name, path }: Target): string {
  return name + formatShipPath(path);
}
