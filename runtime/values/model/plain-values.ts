import { isDate, isMap, isSet, isUint8Array } from "../kinds.js";
import { MAX_READ_DEPTH } from "../limits.js";
import { memberOf } from "../members.js";
import { NDArray } from "../ndarray/ndarray.js";
import type { Path, Step } from "../path.js";
import { isPlainObject } from "./describe.js";

// Users' values, with no model at hand. Only objects, lists, Sets, Maps and Dates are looked into: an instance of any
// other class may keep its state where it cannot be seen.

/** Undefined for a value that is no container. */
export function partsOfValue(value: unknown): readonly unknown[] | undefined {
  if (Array.isArray(value)) return value;
  if (isPlainObject(value)) return Object.values(value);
  if (isSet(value)) return [...value];
  return isMap(value) ? [...value].flat() : undefined;
}

export function partOfValue(value: unknown, path: Path): unknown {
  return path.reduce((part, step) => {
    if (typeof step === "number") return Array.isArray(part) ? part.at(step) : undefined;
    return isPlainObject(part) ? memberOf(part, step) : undefined;
  }, value);
}

export function copyOfValue(value: unknown): unknown {
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map(copyOfValue);
  if (isPlainObject(value)) return Object.fromEntries(copyOfValue(Object.entries(value)) as [string, unknown][]);
  if (isSet(value)) return new Set([...value].map(copyOfValue));
  if (isMap(value)) return new Map(copyOfValue([...value]) as [unknown, unknown][]);
  if (isUint8Array(value)) return Uint8Array.prototype.slice.call(value);
  if (value instanceof NDArray) return new NDArray(value.dtype, value.shape, value.data.slice());
  return isDate(value) ? new Date(value) : value;
}

/** The path of a member that `given` has and `result` lacks. Elements are taken together, since they may have moved. */
export function droppedMember(given: unknown, result: unknown): Path | undefined {
  const search = (value: unknown, path: Path, others: Members | undefined): Path | undefined => {
    const isObject = isPlainObject(value);
    const parts: Iterable<[Step, unknown]> = isObject ? Object.entries(value) : (partsOfValue(value) ?? []).entries();
    for (const [step, part] of parts) {
      const inner = others?.parts.get(isObject ? step : 0);
      if (isObject && part !== undefined && others?.isObject && !inner) return [...path, step];
      const found = inner && search(part, [...path, step], inner);
      if (found) return found;
    }
    return undefined;
  };
  return typeof given === "object" ? search(given, [], membersIn(result)) : undefined;
}

/** The members that some values have between them. All their elements are under the step 0. */
interface Members {
  isObject: boolean;
  readonly parts: Map<Step, Members>;
}

/** The value side of a codec may contain itself. Where it does, nothing is known of its members. */
function membersIn(value: unknown, above = new Set(), into: Members = { isObject: false, parts: new Map() }): Members {
  if (typeof value !== "object" || above.has(value)) return into;
  const add = (step: Step, part: unknown): unknown =>
    into.parts.set(step, membersIn(part, above, into.parts.get(step)));
  above.add(value);
  if (isPlainObject(value)) {
    into.isObject = true;
    for (const [name, member] of Object.entries(value)) if (member !== undefined) add(name, member);
  } else {
    for (const part of partsOfValue(value) ?? []) add(0, part);
  }
  above.delete(value);
  return into;
}

const instances = new WeakMap<object, number>();
let instanceCount = 0;

/** Equal only for equal values. An instance of a class is equal only to itself. */
export function fingerprint(value: unknown, ancestors: readonly unknown[] = []): string {
  if (typeof value === "string") return `${value.length}"${value}`;
  if (typeof value !== "object" || value === null) return Object.is(value, -0) ? "-0" : typeof value + String(value);
  if (isDate(value)) return `@${value.getTime()}`;

  const parts = ancestors.length > MAX_READ_DEPTH || ancestors.includes(value) ? undefined : partsOfValue(value);
  if (!parts) {
    if (!instances.has(value)) instances.set(value, instanceCount++);
    return `#${instances.get(value)}`;
  }
  const above = [...ancestors, value];
  if (isPlainObject(value)) return `{${memberPrints(value, above).sort().join()}}`;
  return `${Object.prototype.toString.call(value)}(${parts.map((part) => fingerprint(part, above)).join()})`;
}

/** A fingerprint of each member, with its name. */
export function memberPrints(value: unknown, ancestors: readonly unknown[] = []): string[] {
  const members = isPlainObject(value) ? Object.entries(value) : [];
  return members.flatMap(([name, member]) =>
    member === undefined ? [] : fingerprint(name) + fingerprint(member, ancestors),
  );
}

export function sameValue(a: unknown, b: unknown): boolean {
  return Object.is(a, b) || (typeof a === "object" && typeof b === "object" && fingerprint(a) === fingerprint(b));
}
