import { memberOf, putMember } from "../members.js";
import { asNDArray, isArrayLike } from "../ndarray/ndarray.js";
import { mightTake } from "./likely.js";
import type { Model } from "./model.js";
import { outlineOf } from "./outline.js";

/** A value that is known to be valid, as a reader will see it: with its defaults filled in, and its arrays as NDArrays. */
export function withDefaults(model: Model, given: unknown): unknown {
  const value = given === undefined ? model.fallback?.() : given;
  if (typeof value !== "object" || value === null) return value;
  const form = outlineOf(model).options.find((option) => mightTake(option, value) && admitsMembers(option, value));

  if (form?.kind === "ndarray" && isArrayLike(value)) return asNDArray(value);
  if (form?.kind === "list") return (value as unknown[]).map((item) => withDefaults(form.item, item));
  if (form?.kind !== "object" && form?.kind !== "record") return value;
  const object: Record<string, unknown> = { ...value };
  const members = form.kind === "object" ? form.members() : Object.keys(value).map((n) => [n, form.value] as const);
  for (const [name, member] of members) {
    const filled = withDefaults(member, memberOf(object, name));
    if (filled !== undefined) putMember(object, name, filled);
  }
  return object;
}

/** Tells the objects of a union apart by their members' types, which include any discriminator. */
function admitsMembers(option: Model, value: object): boolean {
  if (option.kind !== "object") return true;
  return [...option.members()].every(([name, member]) => {
    const given = memberOf(value as Record<string, unknown>, name);
    return given === undefined ? member.presence !== "required" : mightTake(member, given);
  });
}
