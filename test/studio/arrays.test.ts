import { readFileSync } from "node:fs";
import { NDArray } from "reem-ts";
import { expect, test } from "vitest";
import { fromNpy } from "../../cli/formats/npy.js";
import { describeInChromium } from "../support/chromium.js";
import { describeWith } from "../support/servers/suites.js";
import { Publisher, Store } from "./contract/generated/index.js";
import { CONTRACT, inkOf, pixelsOf, press, row, studioOn, textOf, textsOf } from "./rig.js";

/** Each element is what `valueAt` gives for its offset. */
function filled(dtype, shape: number[], valueAt: (offset: number) => number) {
  const array = NDArray.zeros(dtype, shape);
  for (let i = 0; i < array.data.length; i++) array.data[i] = valueAt(i);
  return array;
}

async function saved(page) {
  const [download] = await Promise.all([page.waitForEvent("download"), press(page, "Save .npy")]);
  return { name: download.suggestedFilename(), array: fromNpy(readFileSync(await download.path())) };
}

async function pointAt(page, selector: string, across: number, down: number) {
  const { x, y, width, height } = await page.locator(selector).boundingBox();
  await page.mouse.move(x + across * width, y + down * height);
}

describeWith(["json"], "the studio's views of arrays", () => {
  describeInChromium("in Chromium", () => {
    const rig = studioOn("json", CONTRACT);

    test("a camera's name shows its frames as they come, with a switch for BGR and the value under the pointer", async () => {
      const frame = (id: number) => filled("uint8", [120, 200, 3], (i) => [id, Math.floor(i / 3) % 200, 250][i % 3]);
      await rig.space.at("camera").publish({ id: 1, image: frame(1) });
      const page = await rig.open("camera");
      await pixelsOf(page, [0, 0], [119, 199]).toEqual([
        [1, 0, 250, 255],
        [1, 199, 250, 255],
      ]);
      await rig.space.at("camera").publish({ id: 2, image: frame(2) });
      await pixelsOf(page, [5, 7]).toEqual([[2, 7, 250, 255]]);

      await pointAt(page, ".frame canvas", 50.5 / 200, 30.5 / 120);
      await textOf(page, ".image output").toBe("[30, 50] = 2, 50, 250");
      await page.locator(".frame canvas").press("Shift+ArrowRight");
      await textOf(page, ".image output").toBe("[30, 60] = 2, 60, 250");
      await page.getByLabel("BGR").check();
      await pixelsOf(page, [5, 7]).toEqual([[250, 7, 2, 255]]);
    });

    test("depth has a colour map and a range, and NaN is clear", async () => {
      await rig.keys.set(
        "depth",
        filled("float32", [8, 8], (i) => [NaN, Infinity, 1.1, 5.1][i] ?? 3.1),
      );
      const page = await rig.open("depth");
      const [least, middle, greatest] = [
        [68, 1, 84, 255],
        [33, 145, 140, 255],
        [253, 231, 37, 255],
      ];
      await pixelsOf(page, [0, 0], [0, 1], [0, 2], [0, 3], [7, 7]).toEqual([
        [0, 0, 0, 0],
        greatest,
        least,
        greatest,
        middle.map((value) => expect.closeTo(value, -0.5)),
      ]);
      await pointAt(page, ".frame canvas", 2.5 / 8, 0.5 / 8);
      await textOf(page, ".image output").toBe("[0, 2] = 1.1");

      await page.getByLabel("Colours").selectOption("grey");
      await page.getByLabel("From").fill("3");
      await page.getByLabel("To", { exact: true }).fill("3.5");
      await pixelsOf(page, [0, 2], [7, 7], [0, 3]).toEqual([
        [0, 0, 0, 255],
        [51, 51, 51, 255],
        [255, 255, 255, 255],
      ]);
    });

    test.each([
      ["grey bytes", filled("uint8", [8, 8], () => 77), [77, 77, 77, 255]],
      ["a mask", filled("bool", [8, 8, 1], () => 1), [255, 255, 255, 255]],
      ["RGBA", filled("uint8", [8, 8, 4], (i) => [255, 0, 0, 51][i % 4]), [255, 0, 0, 51]],
      ["float colours", filled("float64", [8, 8, 3], (i) => [0, 0.2, 1][i % 3]), [0, 51, 255, 255]],
      ["16-bit depth", filled("uint16", [8, 8], (i) => 4000 - i), [253, 231, 37, 255]],
    ])("it draws %s", async (name, image, pixel) => {
      await rig.keys.at(name).write(image);
      await pixelsOf(await rig.open(name), [0, 0]).toEqual([pixel]);
    });

    test("it draws an array that a ship of the contract makes", async () => {
      const store = new Store(rig.redis);
      await store.set("strip", { image: filled("uint8", [8, 8], () => 9) });
      const page = await rig.open("strip");
      await pixelsOf(page, [0, 0]).toEqual([[9, 9, 9, 255]]);
      await store.set("strip", { image: filled("uint8", [8, 8], () => 90) });
      await pixelsOf(page, [0, 0]).toEqual([[90, 90, 90, 255]]);
    });

    test("one dimension is a plot, which keeps a spike among a million and survives NaN and Infinity", async () => {
      await rig.keys.set(
        "wave",
        filled("float32", [1e6], (i) => [NaN, Infinity][i] ?? (i === 750_001 ? 100 : i % 2)),
      );
      const page = await rig.open("wave");
      const spikeAt = (across: number) => ({
        highest: expect.closeTo(0.9, 0.7),
        highestAt: expect.closeTo(across, 1.5),
      });
      await expect.poll(() => inkOf(page, ".curve")).toMatchObject(spikeAt(0.75));

      await page.getByLabel("From").fill("750000");
      await page.getByLabel("To", { exact: true }).fill("750010");
      await expect.poll(() => inkOf(page, ".curve")).toMatchObject(spikeAt(0.1));
      await pointAt(page, ".curve .u-over", 0.1, 0.5);
      await textOf(page, ".curve output").toBe("[750001] = 100");

      await page.mouse.down();
      await pointAt(page, ".curve .u-over", 0.48, 0.5);
      await page.mouse.up();
      await expect.poll(() => page.getByLabel("To", { exact: true }).inputValue()).toBe("750005");
    });

    test("any array is a table, with exact values, and is saved as .npy", async () => {
      const cube = NDArray.zeros("int64", [2, 30, 10]);
      for (let i = 0; i < 600; i++) cube.data[i] = 2n ** 60n + BigInt(i);
      const z = NDArray.from([{ re: 0.1, im: -2 }], "complex64");
      await rig.keys.set("lab", { cube, z, one: NDArray.from(0.5, "float16"), none: NDArray.zeros("uint8", [0, 3]) });
      const page = await rig.open("lab.cube");
      await page.getByLabel("Axis 0", { exact: true }).fill("1");
      await page.getByRole("grid").press("End");
      await textOf(page, ".table output").toBe(`[1, 29, 9] = ${2n ** 60n + 599n}`);
      await textsOf(page, "tbody tr:first-child > *").toEqual([
        "24",
        ...[546n, 547n, 548n, 549n].map((n) => `${2n ** 60n + n}`),
      ]);
      expect(await saved(page)).toEqual({ name: "lab.cube.npy", array: cube });

      for (const [member, text] of [
        ["z", "[0] = 0.1-2j"],
        ["one", "[] = 0.5"],
        ["none", "It has no elements."],
      ]) {
        await page.click(row(`lab.${member}`));
        await textOf(page, ".array").toContain(text);
      }
    });

    test("of a large array, Redis sends nothing until it is selected, and the page gets only what it shows", async () => {
      const big = filled("float32", [3000, 3000], (i) => i);
      await rig.keys.set("map", { big, n: 1 });
      const sentByRedis = async () =>
        Number(/total_net_output_bytes:(\d+)/.exec(await rig.server.admin.info("stats"))[1]);
      const before = await sentByRedis();
      const page = await rig.open();
      const sizes = [];
      page.on("websocket", (socket) => socket.on("framereceived", ({ payload }) => sizes.push(payload.length)));
      await page.reload();
      await page.getByRole("treeitem", { name: "map" }).click();
      await textOf(page, `${row("map.big")} .value`).toBe("float32[3000, 3000]");
      expect((await sentByRedis()) - before).toBeLessThan(1e6);

      await page.click(row("map.big"));
      await pixelsOf(page, [0, 0], [999, 999]).toEqual([
        [68, 1, 84, 255],
        [253, 231, 37, 255],
      ]);
      await page.locator(".frame canvas").press("ArrowRight");
      await textOf(page, ".image output").toBe("[1500, 1503] = 4501503");
      await press(page, "Table");
      await page.getByRole("grid").press("End");
      await textOf(page, ".table output").toBe("[2999, 2999] = 8999999");
      expect(sizes.reduce((sum, size) => sum + size)).toBeLessThan(big.data.byteLength / 8);
      expect((await sentByRedis()) - before).toBeLessThan(1.1 * big.data.byteLength);
      expect((await saved(page)).array).toEqual(big);

      await rig.keys.set(
        "map.big",
        filled("float32", [3000, 3000], () => 7),
      );
      await press(page, "Read it again");
      await textOf(page, ".table output").toBe("[2999, 2999] = 7");
    });

    test("a large array at the root of its name is fetched once, though its overview is read again and again", async () => {
      const big = filled("uint8", [6000, 6000], () => 5);
      await rig.keys.set("tiles", big);
      const stats = async () => `${await rig.server.admin.info("stats")}${await rig.server.admin.info("commandstats")}`;
      await rig.server.call("CONFIG", "RESETSTAT");
      const page = await rig.open("tiles");
      await pixelsOf(page, [0, 0]).toEqual([[5, 5, 5, 255]]);
      const sketches = async () => Number(/cmdstat_hmget:calls=(\d+)/.exec(await stats())[1]);
      await expect.poll(sketches).toBeGreaterThan((await sketches()) + 1);
      expect(Number(/total_net_output_bytes:(\d+)/.exec(await stats())[1])).toBeLessThan(1.1 * big.data.byteLength);
    });

    test("a channel's history can be stepped through, images and all", async () => {
      const { log } = new Publisher(rig.redis);
      for (let step = 1; step <= 5; step++) await log.publish({ step, image: filled("uint8", [8, 8], () => step) });
      const page = await rig.open("log");
      await textOf(page, ".history .figure").toBe("3 updates retained");
      for (const step of [4, 3]) {
        await press(page, "Earlier update");
        await textOf(page, `${row("log.step")} .value`).toBe(String(step));
        await pixelsOf(page, [0, 0]).toEqual([[step, step, step, 255]]);
      }
      expect(await page.getByLabel("Earlier update").getAttribute("aria-disabled")).toBe("true");
      await page.reload();
      await textOf(page, ".history .figure").toMatch(/^update 3 of 5 · .*\d\d:\d\d:\d\d/);

      await log.publish({ step: 6 });
      await textOf(page, ".notice").toContain("update 3 is not in the channel's history any more");
      await press(page, "Live");
      await textOf(page, `${row("log.step")} .value`).toBe("6");
    });
  });
});
