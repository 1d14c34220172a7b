import { isDate, isMap, isSet } from "./kinds.js";

/** Whether two values are of one class and hold the same. Sets and Maps must also be in the same order. */
export function deepEqual(a: unknown, b: unknown): boolean {
  if (Object.is(a, b)) return true;
  if (typeof a !== "object" || typeof b !== "object" || !a || !b) return false;
  if (Object.getPrototypeOf(a) !== Object.getPrototypeOf(b)) return false;
  if (isDate(a)) return a.getTime() === (b as Date).getTime();
  if (isSet(a) || isMap(a)) return deepEqual([...a], [...(b as Set<unknown>)]);
  if (ArrayBuffer.isView(a) || Array.isArray(a)) {
    const [mine, theirs] = [a, b] as [unknown[], unknown[]];
    return mine.length === theirs.length && mine.every((item, i) => deepEqual(item, theirs[i]));
  }
  // A class with private state, such as URL, shows it only as text.
  if (a.toString !== Object.prototype.toString && "toString" in a && String(a) !== String(b)) return false;
  const names = Object.keys(a);
  const hasSame = (name: string): boolean => name in b && deepEqual(Reflect.get(a, name), Reflect.get(b, name));
  return names.length === Object.keys(b).length && names.every(hasSame);
}
