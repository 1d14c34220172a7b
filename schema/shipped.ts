import { z } from "zod";
import { mismatch } from "../runtime/values/errors.js";
import { isUint8Array } from "../runtime/values/kinds.js";
import { describeModel, describeValue } from "../runtime/values/model/describe.js";
import { type Dimensions, type Form, modelOf } from "../runtime/values/model/model.js";
import { DTYPE_NAMES, type DType, isDType } from "../runtime/values/ndarray/dtype.js";
import { fitsLayout, isArrayLike, type NDArray, type NDArrayLike } from "../runtime/values/ndarray/ndarray.js";
import { checkOptions } from "../runtime/values/options.js";
import { fits } from "../runtime/values/ships/registry.js";
import { defineShip, type Ship } from "../runtime/values/ships/ship.js";
import { FORM } from "./read-zod.js";

type ShapeOf<S extends Dimensions> = { readonly [Axis in keyof S]: S[Axis] extends number ? S[Axis] : number };

/** An ordinary zod schema, which also tells the model what it is. The mark is on the test, which every copy shares. */
function custom<Output, Input = Output>(form: Form, test: (value: unknown) => boolean): z.ZodCustom<Output, Input> {
  const error = ({ input }: { input: unknown }): string =>
    `expected ${describeModel(modelOf(form))}, got ${describeValue(input)}`;
  return z.custom(Object.assign(test, { [FORM]: form }), { error }) as z.ZodCustom<Output, Input>;
}

/**
 * An `NDArray`, stored as Python REEM stores a numpy array. `null` in a shape is any length.
 *
 * @example
 * const image = ndarray({ dtype: "uint8", shape: [null, null, 3] });
 */
export function ndarray<D extends DType = DType, const S extends Dimensions = readonly null[]>(
  layout: {
    /** The type of the elements, such as "float32". If you leave it out, any is allowed. */
    readonly dtype?: D;
    /** The length of each axis, with `null` for any length. If you leave it out, any shape is allowed. */
    readonly shape?: S;
  } = {},
): z.ZodCustom<NDArray<D, ShapeOf<S>>, NDArrayLike<D, ShapeOf<S>>> {
  checkOptions(layout, ["dtype", "shape"], "ndarray()");
  const { dtype, shape } = layout;
  if (dtype !== undefined && !isDType(dtype)) {
    throw mismatch(undefined, `a dtype (${DTYPE_NAMES.join(", ")})`, describeValue(dtype));
  }
  const isLength = (length: unknown): boolean =>
    length === null || (Number.isSafeInteger(length) && Number(length) >= 0);
  if (shape !== undefined && !(Array.isArray(shape) && shape.every(isLength))) {
    throw mismatch(undefined, "a shape of whole numbers, with null for any length", JSON.stringify(shape));
  }
  return custom({ kind: "ndarray", dtype, shape }, (value) => isArrayLike(value) && fitsLayout(value, layout));
}

/** A `Uint8Array` or a `Buffer`. Python REEM sees a one-dimensional uint8 array. */
export function bytes(): z.ZodCustom<Uint8Array, Uint8Array> {
  return custom({ kind: "bytes" }, (value) => isUint8Array(value));
}

/** A value that `ship` stores. Naming the ship here is all the registering that it needs. */
export function shipped<T>(ship: Ship<T>): z.ZodCustom<T, T> {
  return custom({ kind: "ship", ship: defineShip(ship) as Ship }, (value) => fits(ship as Ship, value));
}
