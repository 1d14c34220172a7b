import { NDArray } from "reem-ts";
import { expect, test } from "vitest";
import { describeInChromium } from "../support/chromium.js";
import { describeWith } from "../support/servers/suites.js";
import { Publisher } from "./contract/generated/index.js";
import { CONTRACT, inkOf, press, row, studioOn, textOf, textsOf } from "./rig.js";

const ROBOT = { pose: { x: 1.5, y: 2 }, speed: 1, mode: "idle", joints: NDArray.from([1, 2, 3], "float64"), tools: {} };
const line = (name: string) => `.line[title^=${JSON.stringify(name)}]`;

/** Publishes again and again until it is disposed of. */
function repeating(publish: () => Promise<unknown>, everyMs: number) {
  const timer = setInterval(publish, everyMs);
  return { stop: () => clearInterval(timer), [Symbol.dispose]: () => clearInterval(timer) };
}

describeWith(["plain"], "browsing in the studio", () => {
  describeInChromium("in Chromium", () => {
    const rig = studioOn("plain", CONTRACT);

    test("an empty server says so, and the tree follows names as they come and go", async () => {
      const page = await rig.open();
      await textOf(page, "main .notice").toContain(
        `This server is emptyNothing is stored on 127.0.0.1:${rig.server.port}`,
      );
      await textOf(page, `${line("robot")} .figure`).toBe("no value");
      await rig.keys.setMany({ "arm:10": { angle: 1 }, "arm:9": { angle: 2 }, "arm:x": 1, "job:1": 1, "job:2": "a" });
      const stored = ".line[aria-level='3'] .label, .line.name:not(:has(.about)) .label";
      await textsOf(page, stored).toEqual(["arm:9", "arm:10", "arm:x", "job:1", "job:2"]);
      await textsOf(page, `${line("job:")} .figure`).toEqual(["2", "number", "string"]);
      await page.click(line("arm:x"));
      await textOf(page, ".entry > header").toMatch(/not in the contract.*\{id\} cannot be "x"/);

      await rig.keys.at("arm:9").delete();
      await textsOf(page, stored).toEqual(["arm:10", "arm:x", "job:1", "job:2"]);
      await page.getByLabel("Search").fill("JOB 2");
      await textsOf(page, ".line.name .label").toEqual(["job:2"]);
    });

    test("entries and members show their types, comments and units", async () => {
      await rig.keys.set("robot", ROBOT);
      const page = await rig.open("robot");
      await textOf(page, `${line("robot")} .about`).toBe("Robot · What the <b>base</b> reports.");
      await textOf(page, `${line("level")} .about`).toBe("number in V");
      await textsOf(page, `${row("robot.speed")} > *`).toEqual(["speed", "1 m/s", "number", "", "At most two."]);
      await textsOf(page, `${row("robot.pose")} :is(.type, .note)`).toEqual(["Pose", "Where it is on the floor."]);
      await textOf(page, `${row("robot.tools")} .type`).toBe("Record<string, integer[]>");
      await textOf(page, `${row("robot.joints")} .value`).toBe("float64[3] [1, 2, 3]");
      await textOf(page, `${row("robot.note")} .value`).toBe("absent");
      await rig.keys.set("robot.pose.x", 7);
      await textOf(page, `${row("robot.pose.x")} .value`).toBe("7 m");
    });

    test("a channel shows its rate and age, then that it has expired; one that is deleted goes", async () => {
      const { beat } = new Publisher(rig.redis);
      using beating = repeating(() => Promise.all(["a", "b"].map((id) => beat({ id }).publish({ n: 1 }))), 100);
      const page = await rig.open("beat:a");
      await textOf(page, `${line("beat:b")} .figure`).toMatch(/^(10|[89](\.\d)?) Hz · 0\.\d s$/);
      beating.stop();
      await beat({ id: "b" }).delete();
      await textOf(page, `${line("beat:a")} .figure`).toMatch(/^expired · \d/);
      await textOf(page, ".detail .aside").toContain("It has expired");
      await textsOf(page, ".line[aria-level='3'] .label").toEqual(["beat:a"]);
    });

    test("data that the contract rejects is shown, with each bad path and its reason", async () => {
      const joints = NDArray.zeros("float32", [100_000]);
      await rig.keys.set("robot", {
        pose: { x: "far" },
        speed: 3,
        mode: "idle",
        joints,
        tools: { a: [1, 1.5] },
        extra: [4],
      });
      const page = await rig.open("robot");
      await textsOf(page, ".faults li").toEqual([
        'robot.pose.x expected number, got "far"',
        "robot.pose.y expected number, got nothing",
        expect.stringMatching(/^robot.speed .*2/),
        "robot.joints expected float64[3], got float32[100000]",
        "robot.tools.a[1] expected integer, got 1.5",
      ]);
      await textsOf(page, "[data-fault=here] .value").toEqual([
        '"far" m',
        "missing",
        "3 m/s",
        "float32[100000]",
        "1.5",
      ]);
      await textsOf(page, `${row("robot.extra")} .type`).toEqual(["not in the contract"]);
      await textOf(page, `${row("robot.extra[0]")} .value`).toBe("4");
      await page.locator(".faults").getByText("robot.tools.a[1]").click();
      await textOf(page, ".detail .problem").toBe("expected integer, got 1.5");
    });

    test("a refinement sees an array's real elements", async () => {
      const values = NDArray.zeros("float32", [100_000]);
      await rig.keys.set("weights", { values });
      const page = await rig.open("weights");
      await textOf(page, ".faults li").toContain("must start at 1");
      values.data[0] = 1;
      await rig.keys.set("weights", { values });
      await textsOf(page, ".faults").toEqual([]);
    });

    test("another program's Redis key says what it is", async () => {
      await rig.server.call("LPUSH", "queue", "a");
      const page = await rig.open("queue");
      await textOf(page, `${line("queue")} .figure`).toBe("unreadable");
      await textOf(page, "main .notice").toMatch(/It cannot be shown.*list/);
    });

    test("thousands of names, and of members, are shown a few at a time", async () => {
      await rig.server.call("MSET", ...Array.from({ length: 5000 }, (_, i) => [`n${i}`, "1"]).flat());
      await rig.keys.set("doc", { list: Array.from({ length: 5000 }, (_, i) => i) });
      const page = await rig.open("doc.list[4321]");
      await textOf(page, ".pager").toBe("4,301 to 4,350 of 5,000");
      await press(page, "Last page");
      await textOf(page, ".row:last-child .value").toBe("4999");
      // The names come by a scan, which may end after the value has been shown.
      await textOf(page, `${line("n0")} .figure`).toBe("number");
      await page.getByRole("tree", { name: "Keys and channels" }).press("End");
      await textsOf(page, ".line[data-cursor=true] :is(.label, .figure)").toEqual(["n4999", "number"]);
      expect(await page.getByRole("treeitem").count()).toBeLessThan(120);
    });

    test("numbers are pinned to one chart, which pauses, and they live in the URL with the selection", async () => {
      await rig.keys.set("robot", ROBOT);
      await rig.space.at("level").publish(0);
      const page = await rig.open("level");
      await press(page, "Pin");
      await page.click(line("robot"));
      await page.locator(row("robot.pose.y")).getByLabel("Pin to the chart").click();
      await page.click(row("robot.joints"));
      await page.getByRole("gridcell", { name: "3" }).click();
      await press(page, "Pin");
      await page.reload();
      await textsOf(page, ".legend li").toEqual(["level0", "robot.pose.y2", "robot.joints[2]3"]);
      await textOf(page, ".detail h2").toBe("robot.joints");

      // Each is a level line, in the order of their values.
      const heights = async () => Promise.all([0, 1, 2].map(async (i) => (await inkOf(page, ".chart", i)).highest));
      await expect.poll(heights).toEqual([expect.closeTo(0, 1), expect.closeTo(0.6, 1), expect.closeTo(0.9, 1)]);
      await rig.space.at("level").publish(30);
      await rig.space.at("level").publish(1);
      await expect.poll(heights).toEqual([expect.closeTo(0.9, 1), expect.closeTo(0.06, 1), expect.closeTo(0.09, 1)]);

      await page.getByLabel("Time shown").selectOption("1 min");
      await press(page, "Pause");
      const picture = () => page.locator(".chart canvas").evaluate((canvas: HTMLCanvasElement) => canvas.toDataURL());
      const paused = await picture();
      await rig.keys.set("robot.pose.y", 90);
      await textOf(page, `${row("robot.pose.y")} .value`).toBe("90");
      expect(await picture()).toBe(paused);
      await press(page, "Pause");
      await press(page, "Unpin level");
      await textsOf(page, ".legend li").toEqual(["robot.pose.y90", "robot.joints[2]3"]);
      await page.goBack();
      await textOf(page, ".entry h1").toBe("level");
      await textsOf(page, ".legend bdi").toEqual(["robot.pose.y", "robot.joints[2]"]);
    });

    test("the keyboard alone finds a path, pins it, and copies it", async () => {
      await rig.keys.setMany({ robot: ROBOT, "arm:7": { angle: 1 } });
      const page = await rig.open(undefined, { permissions: ["clipboard-read", "clipboard-write"] });
      const type = async (...keys: string[]) => {
        for (const key of keys) await page.keyboard.press(key);
      };
      await page.locator(line("arm:7")).waitFor();
      await textOf(page, "main .notice").toContain("Choose one of");
      await type("/", "r", "o", "b", "ArrowDown", "Enter");
      await page.locator(row("robot.pose.x")).waitFor();
      await type("Tab", "ArrowDown", "ArrowLeft");
      await page.locator(row("robot.pose.x")).waitFor({ state: "detached" });
      await type("ArrowRight");
      await page.locator(row("robot.pose.x")).waitFor();
      await type("ArrowRight", "p", "Enter");
      await textsOf(page, ".detail h2, .legend li").toEqual(["robot.pose.x", "robot.pose.x1.5"]);
      const copied = () => expect.poll(() => page.evaluate(() => navigator.clipboard.readText()));
      await type("Tab", "Enter");
      await copied().toBe("robot.pose.x");
      await type("Tab", "Enter");
      await copied().toBe("store.robot.pose.x");
    });

    test("the theme follows the system until it is switched, and a tablet has room for everything", async () => {
      await rig.keys.set("robot", ROBOT);
      const page = await rig.open("robot", {
        colorScheme: "dark",
        viewport: { width: 768, height: 1024 },
        hasTouch: true,
        isMobile: true,
      });
      const ground = () => expect.poll(() => page.evaluate(() => getComputedStyle(document.body).backgroundColor));
      await ground().toBe("rgb(18, 21, 27)");
      await page.getByLabel("Switch to the light theme").tap();
      await page.reload();
      await ground().toBe("rgb(255, 255, 255)");

      await page.tap(row("robot.joints"));
      await page.getByRole("grid").waitFor();
      expect(
        await page.evaluate(() => [document.documentElement.scrollWidth, document.documentElement.scrollHeight]),
      ).toEqual([768, 1024]);
      expect((await page.getByRole("button", { name: "Copy path" }).boundingBox()).height).toBeGreaterThanOrEqual(40);
    });

    test("names and values that hold HTML are only ever text", async () => {
      const html = '<img src=x onerror="hit=1"><script>hit=2</script>';
      await rig.keys.at(html).write({ [html]: html, n: 1, constructor: "javascript:hit=3" });
      await rig.keys.set("robot", { ...ROBOT, speed: html, tools: { [html]: html } });
      const page = await rig.open();
      await page.locator(".line .label", { hasText: html }).click();
      await textsOf(page, ".row .step").toEqual([html, html, "n", "constructor"]);
      await page.locator(".row").nth(2).getByLabel("Pin to the chart").click();
      await page.locator(".row").nth(1).click();
      await textsOf(page, ".entry h1, .detail pre, .legend bdi").toEqual([html, html, `${html}.n`]);
      expect(await page.title()).toContain(html);
      const markup = () => page.locator("main :is(img, script, a, b), nav :is(img, script, a, b)").count();
      expect(await markup()).toBe(0);
      await page.click(line("robot"));
      await textOf(page, ".faults").toContain("<img src=x");
      expect([await markup(), await page.evaluate("window.hit")]).toEqual([0, undefined]);
    });

    test("without --write there is nothing to edit with", async () => {
      await rig.keys.set("robot", ROBOT);
      const page = await rig.open("robot.speed");
      await textsOf(page, ".detail button").toEqual(["Copy path", "Copy as TypeScript", "Pin"]);
      await textOf(page, ".top").toContain("read-only");
    });
  });
});
