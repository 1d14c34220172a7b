import { partsOfValue } from "./plain-values.js";

/** Freezing alone leaves a Set's and a Map's entries open to change. */
export function freeze<T>(container: T): T {
  if (container instanceof Set || container instanceof Map) {
    for (const method of ["add", "set", "delete", "clear"])
      Object.defineProperty(container, method, { value: refuseChange });
  }
  return Object.freeze(container);
}

function refuseChange(): never {
  throw new TypeError("a mirror's value is frozen; change a copy");
}

/** Freezes every object, list, Set and Map in a value. */
export function freezeAll(value: unknown): unknown {
  const parts = Object.isFrozen(value) ? undefined : partsOfValue(value);
  if (!parts) return value;
  freeze(value);
  for (const part of parts) freezeAll(part);
  return value;
}
