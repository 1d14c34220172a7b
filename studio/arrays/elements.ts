import type { Complex } from "../../runtime/values/ndarray/dtype.js";
import { readElement } from "../../runtime/values/ndarray/elements.js";
import type { NDArray } from "../../runtime/values/ndarray/ndarray.js";
import { brief } from "../wording.js";

/** An element with the fewest digits that tell it from its neighbours in its dtype, or with at most `digits`. */
export function elementText(array: NDArray, offset: number, digits?: number): string {
  const spell = (value: number): string => {
    if (Object.is(value, -0)) return "-0";
    if (digits) return brief(value, digits);
    if (!(array.data instanceof Float32Array)) return String(value);
    const texts = [1, 2, 3, 4, 5, 6, 7, 8, 9].map((count) => Number(value.toPrecision(count)));
    return String(texts.find((short) => Math.fround(short) === value) ?? value);
  };
  const element = readElement(array, offset);
  if (typeof element !== "object") return typeof element === "number" ? spell(element) : String(element);
  const { re, im } = element as Complex;
  return `${spell(re)}${im < 0 ? "" : "+"}${spell(im)}j`;
}
