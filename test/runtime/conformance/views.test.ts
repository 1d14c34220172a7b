import { LimitError, NDArray, type NDArrayLike, ValidationError } from "reem-ts";
import { expect, test } from "vitest";
import { ALL, onBackends } from "./backends.js";

const view = (shape: number[], layout: object, length = 6) =>
  ({ dtype: "int16", shape, data: Int16Array.from({ length }, (_, i) => i), ...layout }) as NDArrayLike<"int16">;

// biome-ignore format: a table
const SHOWN: [string, NDArrayLike, unknown][] = [
  ["transposed", view([3, 2], { stride: [1, 3], offset: 0 }), [[0, 3], [1, 4], [2, 5]]],
  ["in C order", view([2, 3], { stride: [3, 1], offset: 0, order: [1, 0] }), [[0, 1, 2], [3, 4, 5]]],
  ["in C order, with strides in bytes", view([2, 3], { strides: [6, 2] }), [[0, 1, 2], [3, 4, 5]]],
  ["in C order, with the stride of a row", view([2, 3], { stride: 6 }), [[0, 1, 2], [3, 4, 5]]],
  ["with any stride on an axis of one", view([1, 6], { stride: [99, 1] }), [[0, 1, 2, 3, 4, 5]]],
  ["reversed", view([6], { stride: [-1], offset: 5 }), [5, 4, 3, 2, 1, 0]],
  ["flipped", view([2, 3], { stride: [-3, 1], offset: 3 }), [[3, 4, 5], [0, 1, 2]]],
  ["sliced", view([2, 2], { stride: [3, 1], offset: 1 }), [[1, 2], [4, 5]]],
  ["of one row", view([3], { stride: [1], offset: 3 }), [3, 4, 5]],
  ["of one element", view([], { stride: [], offset: 4 }), 4],
  ["of nothing", view([0, 3], { stride: [3, 1], offset: 6 }), []],
  ["broadcast, to the length of its data", view([2, 3], { stride: [0, 1], offset: 0 }), [[0, 1, 2], [0, 1, 2]]],
  ["from stdlib, by columns", view([2, 3], { strides: [1, 2], offset: 0, order: "column-major" }), [[0, 2, 4], [1, 3, 5]]],
  ["from stdlib, sliced", view([2], { strides: [2], offset: 1, order: "row-major" }), [1, 3]],
  ["from stdlib, of one element", view([], { strides: [0], offset: 2, order: "row-major" }), 2],
  ["in Fortran order", view([2, 3], { order: "F" }), [[0, 2, 4], [1, 3, 5]]],
  ["from an npy file in Fortran order", view([2, 3], { fortranOrder: true }), [[0, 2, 4], [1, 3, 5]]],
  [
    "of complex numbers",
    { dtype: "complex64", shape: [2], data: Float32Array.of(1, 2, 3, 4), stride: [-1], offset: 1 } as NDArrayLike,
    [{ re: 3, im: 4 }, { re: 1, im: 2 }],
  ],
];

const REFUSED: [string, NDArrayLike][] = [
  ["that runs past its data", view([2, 3], { stride: [3, 1], offset: 1 })],
  ["that starts before its data", view([6], { stride: [-1], offset: 0 })],
  ["transposed, with strides in bytes", view([3, 2], { strides: [2, 6] })],
  ["whose strides may be bytes or elements", view([2], { strides: [4] })],
  ["with too few strides", view([3, 2], { stride: [1] })],
  ["with strides that are no numbers", view([3, 2], { stride: [1, "3"] })],
  ["with an offset and no strides", view([6], { offset: 2 })],
  ["in an unknown order", view([3, 2], { order: "tiled" })],
];

onBackends(ALL, "a view", ({ open }) => {
  test.each(SHOWN)("%s is stored as it shows", async (_, given, shown) => {
    const { store, kv } = await open();
    await store.array.write(given);
    await kv.set("k", { inside: [given] });
    expect((await store.array.read()).toArray()).toEqual(shown);
    expect(((await kv.get("k.inside[0]")) as NDArray).toArray()).toEqual(shown);
  });

  test("is taken so by an update and a publish, with its layout on its prototype", async () => {
    const { store, publisher, subscriber } = await open();
    const given = Object.create(view([3, 2], { stride: [1, 3], offset: 0 }));
    const shown = new NDArray("int16", [3, 2], Int16Array.of(0, 3, 1, 4, 2, 5));
    await store.array.write(NDArray.zeros("int16", [1]));
    expect(await store.array.update(() => given)).toEqual(shown);
    expect(await store.array.read()).toEqual(shown);

    const image = { dtype: "uint8", shape: [1, 1, 3], data: Uint8Array.of(1, 2, 3), stride: [3, 3, -1], offset: 2 };
    await publisher.rawImage.publish({ id: 1, image } as never);
    expect((await subscriber.rawImage.listen()).value()?.image.toArray()).toEqual([[[3, 2, 1]]]);
  });

  test.each(REFUSED)("%s is refused, with the way out", async (_, given) => {
    const { store, keys } = await open();
    const error = await store.array.write(given).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(ValidationError);
    expect(error.message).toMatch(/^array: .*copy its elements in C order/);
    expect(await keys()).toEqual([]);
  });

  test("that shows more than a ship holds is refused before it is copied", async () => {
    const { store } = await open();
    await expect(store.array.write(view([1e6, 1e6], { stride: [0, 0], offset: 0 }))).rejects.toThrow(LimitError);
  });
});
