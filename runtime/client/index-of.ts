import { orRefusal, ValidationError } from "../values/errors.js";
import { decode } from "../values/model/decode.js";
import { platform } from "../values/platform.js";
import { wrongType } from "../values/tree/edit.js";
import { isList, jsonTypeOf } from "../values/tree/tree.js";
import type { Place } from "./place.js";
import { decodingOf, excerptOf } from "./reads.js";
import { scopesToRead } from "./scopes.js";
import { sightOf, slotOf, valueSeen } from "./sight.js";

/** Compares values as a reader sees them, which the server cannot do for dates, ships or unknown members. */
export async function indexOf(list: Place, value: unknown, start: number, stop: number | undefined): Promise<number> {
  const element = list.child(0);
  const asRead = (model = element.model): unknown =>
    decode(model, element.encode(value, [], model), element, { validate: false });
  const byVariant = new Map(element.variants.map((model) => [model, orRefusal(() => asRead(model))]));
  const any = [...byVariant.values()].find((one) => !(one instanceof ValidationError)) ?? asRead();

  const excerpt = await excerptOf(scopesToRead(list));
  const sight = sightOf(list, excerpt, decodingOf(list));
  const items = valueSeen(list, sight, decodingOf(list)) ?? [];
  const stored = "tree" in sight ? sight.tree : undefined;
  if (stored !== undefined && !isList(stored) && (stored === null || !Array.isArray(items))) {
    throw wrongType(list, "array", jsonTypeOf(stored));
  }
  const model = "slot" in sight ? slotOf(element, excerpt)?.model : undefined;
  const wanted = model ? byVariant.get(model) : any;

  const all = items as readonly unknown[];
  const first = start < 0 ? Math.max(all.length + start, 0) : start;
  const at = all.slice(start, stop).findIndex((item) => item === wanted || platform.deepEqual(item, wanted));
  return at < 0 ? -1 : first + at;
}
