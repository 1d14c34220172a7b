import { afterAll, beforeAll, expect, test } from "vitest";
import { describeInChromium } from "../support/chromium.js";
import { type PythonPeer, startPython } from "../support/servers/index.js";
import { describeWith } from "../support/servers/suites.js";
import { pixelsOf, press, row, studioOn, textOf, textsOf } from "./rig.js";

describeWith(["json", "python"], "the studio on a Python REEM team's server", () => {
  describeInChromium("in Chromium", () => {
    const rig = studioOn("json", ["--no-contract", "--write"]);
    let python: PythonPeer;
    beforeAll(async () => {
      python = await startPython(rig.server);
      await python.run('kv, space = KeyValueStore("localhost"), PublishSpace("localhost")');
    });
    afterAll(() => python.stop());

    test("it shows Python's keys and arrays, and numpy loads what it saves", async () => {
      await python.run(`
        depth = np.asfortranarray(np.arange(96, dtype=">u2").reshape(8, 12))
        kv["rig"] = {"stamp": 1734567890123456789, "depth": depth, "words": np.array(["a", "b"]), "ok": True}
        kv["bare"] = np.full((8, 8, 3), 40, dtype=np.uint8)
      `);
      const page = await rig.open("rig");
      await textsOf(page, ".line.name .label").toEqual(["bare", "rig"]);
      await textOf(page, `${row("rig.stamp")} .value`).toBe("1734567890123456789");
      await textOf(page, `${row("rig.words")} .value`).toContain("<U1");
      await pixelsOf(page, [0, 0], [7, 11]).toEqual([
        [68, 1, 84, 255],
        [253, 231, 37, 255],
      ]);
      const [download] = await Promise.all([page.waitForEvent("download"), press(page, "Save .npy")]);
      expect(await python.run(`bool((np.load(${JSON.stringify(await download.path())}) == depth).all())`)).toBe(true);

      await page.getByRole("treeitem", { name: "bare" }).click();
      await pixelsOf(page, [0, 0]).toEqual([[40, 40, 40, 255]]);
      await python.run('kv["bare"] = np.full((8, 8, 3), 41, dtype=np.uint8)');
      await pixelsOf(page, [0, 0]).toEqual([[41, 41, 41, 255]]);
    });

    test("it learns from Python's publishes that a name is a channel, and Python hears its own", async () => {
      await python.run(`
        def send(n): space["cam"] = {"n": n, "image": np.full((8, 8), n, dtype=np.uint8)}
        send(1)
        heard = []
        CallbackSubscriber("cam", RedisInterface(host="localhost"), lambda data, updated_path: heard.append(data["n"]), {}).listen()
      `);
      const page = await rig.open("cam");
      await pixelsOf(page, [0, 0]).toEqual([[1, 1, 1, 255]]);
      await textsOf(page, ".title .badge").toEqual([]);
      const headingAfterOneMore = () => python.run("send(2)").then(() => page.textContent(".title"));
      await expect.poll(headingAfterOneMore).toMatch(/^camchannel[\d.]+ Hz · published/);
      await python.run("send(3)");
      await pixelsOf(page, [0, 0]).toEqual([[3, 3, 3, 255]]);

      await page.click(row("cam.n"));
      await textOf(page, ".reading").toBe("3");
      await press(page, "Edit");
      await page.fill("#draft", "99");
      await page.keyboard.press("Enter");
      await expect.poll(() => python.run("heard[-1]")).toBe(99);
    });
  });
});
