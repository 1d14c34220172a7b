import { isDeepStrictEqual } from "node:util";
import { decode } from "../model/decode.js";
import { wrongType } from "../tree/edit.js";
import { type Found, isList, jsonTypeOf } from "../tree/tree.js";
import type { Place } from "./place.js";
import { find, valueAt } from "./reads.js";

/** Compares values as a reader sees them, which the server cannot do for dates, ships or unknown members. */
export async function indexOf(list: Place, value: unknown, start: number, stop: number | undefined): Promise<number> {
  const element = list.child(0);
  const wanted = decode(element.model, element.encode(value, []), element, { validate: false });
  const [found] = (await find([list])) as [Found];
  if (found.tree !== undefined && !isList(found.tree)) throw wrongType(list, "array", jsonTypeOf(found.tree));

  const items = (valueAt(list, found) ?? []) as readonly unknown[];
  const first = start < 0 ? Math.max(items.length + start, 0) : start;
  const at = items.slice(start, stop).findIndex((item) => item === wanted || isDeepStrictEqual(item, wanted));
  return at < 0 ? -1 : first + at;
}
