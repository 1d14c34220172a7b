import { connect, KeyValueStore, NDArray } from "reem-ts";
import sharp from "sharp";
import { expect, test } from "vitest";
import { toPng } from "../../cli/formats/png.js";
import { startRedis } from "../support/servers/index.js";
import { describeWith } from "../support/servers/suites.js";
import { workspace } from "./reem.js";

async function decoded(png: Buffer | string) {
  const { width, height, channels, depth, space } = await sharp(png).metadata();
  const bytes = await sharp(png).toColourspace(space).raw({ depth }).toBuffer();
  const data = depth === "ushort" ? new Uint16Array(new Uint8Array(bytes).buffer) : bytes;
  return { shape: [height, width, channels], data: [...data] };
}

test.each([
  ["uint8", [2, 3]],
  ["uint8", [2, 3, 1]],
  ["uint8", [2, 3, 3]],
  ["uint8", [3, 2, 4]],
  ["uint16", [2, 3]],
  ["uint16", [2, 3, 3]],
] as const)("%s %j keeps every value", async (dtype, shape) => {
  const image = NDArray.zeros(dtype, shape);
  for (let i = 0; i < image.data.length; i++) image.data[i] = 65_535 - 2731 * i;
  const [height, width, channels = 1] = shape;
  expect(await decoded(toPng(image, false, "a"))).toEqual({ shape: [height, width, channels], data: [...image.data] });
});

test("a mask is black and white", async () => {
  expect((await decoded(toPng(NDArray.from([[true, false]], "bool"), false, "a"))).data).toEqual([255, 0]);
});

test.each([
  ["float32", [2, 2]],
  ["uint8", [4]],
  ["uint8", [2, 2, 2]],
  ["uint8", [0, 2]],
  ["uint8", [1, 2, 3, 3]],
] as const)("%s %j is refused", (dtype, shape) => {
  expect(() => toPng(NDArray.zeros(dtype, shape), false, "a.b")).toThrow(/^a.b: expected .* save it as .npy$/);
});

describeWith(["plain"], "reem get --out", () => {
  test("saves an image as .png, with --bgr for OpenCV's order, and writes nothing for another value", async () => {
    await using server = await startRedis("plain");
    await using redis = await connect(server.url);
    await new KeyValueStore(redis).set("cam", { image: NDArray.from([[[1, 2, 3]]], "uint8") });
    const { reem, path, read } = workspace(server.url);
    const results = await Promise.all([
      reem("get", "cam.image", "--out", "rgb.png"),
      reem("get", "cam.image", "--out", "bgr.PNG", "--bgr"),
      reem("get", "cam", "--out", "cam.png"),
      reem("get", "cam.image", "--out", "a.npy", "--bgr"),
    ]);
    expect(results.map(({ code }) => code)).toEqual([0, 0, 1, 2]);
    expect([(await decoded(path("rgb.png"))).data, (await decoded(path("bgr.PNG"))).data]).toEqual([
      [1, 2, 3],
      [3, 2, 1],
    ]);
    expect(() => read("cam.png")).toThrow("ENOENT");
  });
});
