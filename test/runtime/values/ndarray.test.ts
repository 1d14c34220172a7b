import { NDArray } from "reem-ts";
import { expect, test } from "vitest";
import { fromFloat16, toFloat16 } from "../../../runtime/values/ndarray/float16.js";

test("elements are in C order, and negative indexes count from the end", () => {
  const array = NDArray.from(
    [
      [1, 2, 3],
      [4, 5, 6],
    ],
    "int16",
  );
  array.set(0, -1, 9);
  expect([array.shape, [...array.data], array.get(1, 0), array.get(-1, -1)]).toEqual([
    [2, 3],
    [1, 2, 9, 4, 5, 6],
    4,
    6,
  ]);
  expect(array.toArray()).toEqual([
    [1, 2, 9],
    [4, 5, 6],
  ]);
});

test("the constructor wraps its data without copying", () => {
  const pixels = new Uint8ClampedArray(4);
  new NDArray("uint8", [2, 2], pixels).set(1, 1, 7);
  expect([...pixels]).toEqual([0, 0, 0, 7]);
});

test.each([
  [() => NDArray.zeros("int8", [2]).get(2), "[2] is not an index of int8[2]"],
  [() => NDArray.zeros("int8", [2]).get(0.5), "is not an index"],
  [() => NDArray.zeros("int8", [1]).set(0, 128), "expected a value that int8 holds, got 128"],
  [() => NDArray.from([-1], "uint64"), "expected a value that uint64 holds, got -1"],
  [() => NDArray.from([1.5], "int32"), "expected a value that int32 holds, got 1.5"],
  [() => NDArray.from([1] as never, "bool"), "expected a value that bool holds"],
  [() => NDArray.from([[1], [2, 3]], "int8"), "ragged"],
  [() => NDArray.zeros("int8", [1.5]), "expected a shape"],
  [() => NDArray.zeros("float" as never, [1]), "expected a dtype"],
  [() => new NDArray("complex64", [2], new Float32Array(2)), "expected 4 values for complex64[2], got 2"],
])("what would be silently wrong is refused: %s", (act, message) => {
  expect(act).toThrow(message);
});

test("every half float survives the trip through a number", () => {
  const all = Array.from({ length: 2 ** 16 }, (_, bits) => bits).filter((bits) => !Number.isNaN(fromFloat16(bits)));
  expect(all.map((bits) => toFloat16(fromFloat16(bits)))).toEqual(all);
  expect(all).toHaveLength(2 ** 16 - 2 * 1023);
});
