import { isUint8Array } from "node:util/types";
import { DTYPES } from "../../runtime/values/ndarray/dtype.js";
import { fromFloat16 } from "../../runtime/values/ndarray/float16.js";
import { elementsToJson } from "../../runtime/values/ndarray/json.js";
import { asNDArray, describeArray, isArrayLike, type NDArray, sizeOf } from "../../runtime/values/ndarray/ndarray.js";
import { quote } from "../../runtime/values/path.js";
import { arrayShip } from "../../runtime/values/ships/array-ship.js";
import type { ShippedValue } from "../../runtime/values/ships/shipped-value.js";
import type { Tree } from "../../runtime/values/tree/tree.js";
import { counted, printableLine } from "./printable.js";

/** An array of up to this many elements is shown whole. */
export const FEW_ELEMENTS = 12;

/** What a ship holds, or why this program cannot read it. */
export function contentOf(shipped: ShippedValue): { readonly value: unknown } | { readonly problem: string } {
  try {
    return { value: shipped.value(() => "") };
  } catch (error) {
    return { problem: (error as Error).message.replace(/^: /, "") };
  }
}

/** `uint8[480, 640, 3] min 0, max 255, mean 117.3` */
export function summarizeShip(shipped: ShippedValue): string {
  if (shipped.label !== arrayShip.label) return `ship ${quote(shipped.label)}`;
  const content = contentOf(shipped);
  if ("problem" in content) return printableLine(content.problem);
  const { value } = content;
  if (isUint8Array(value)) return counted(value.length, "byte");
  return isArrayLike(value) ? `${describeArray(value)} ${summarizeElements(asNDArray(value))}`.trim() : "array";
}

function summarizeElements(array: NDArray): string {
  const { kind } = DTYPES[array.dtype];
  const size = sizeOf(array.shape);
  if (size === 0 || kind === "c") return "";
  if (size <= FEW_ELEMENTS) return listed(elementsToJson(array.toArray(), array.dtype) as Tree);

  let min: number | bigint = Infinity;
  let max: number | bigint = -Infinity;
  let [sum, nans] = [0, 0];
  for (const raw of array.data) {
    const element = array.dtype === "float16" ? fromFloat16(raw as number) : raw;
    if (element < min) min = element;
    if (element > max) max = element;
    if (Number.isNaN(element)) nans++;
    else sum += Number(element);
  }
  if (kind === "b") return `${sum} true`;
  if (nans === size) return "all NaN";
  const short = (value: number | bigint): string => String(kind === "f" ? Number(Number(value).toPrecision(6)) : value);
  const mean = Number((sum / (size - nans)).toPrecision(6));
  return `min ${short(min)}, max ${short(max)}, mean ${mean}${nans > 0 ? `, ${nans} NaN` : ""}`;
}

function listed(elements: unknown): string {
  return Array.isArray(elements) ? `[${elements.map(listed).join(", ")}]` : String(elements);
}
