import { expect, test } from "vitest";

test("large arrays that differ in one byte, in length or in class are still unequal", () => {
  const zeros = new Uint8Array(5000);
  expect(new Uint8Array(5001).fill(1, 0, 1).subarray(1)).toStrictEqual(zeros);
  for (const other of [zeros.with(4999, 1), new Uint8Array(5001), new Int8Array(5000), Buffer.alloc(5000)]) {
    expect(other).not.toEqual(zeros);
  }
});
