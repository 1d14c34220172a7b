import { NDArray } from "reem-ts";
import { beforeEach, expect, test } from "vitest";
import { describeInChromium } from "../support/chromium.js";
import { describeWith } from "../support/servers/suites.js";
import { Subscriber } from "./contract/generated/index.js";
import { CONTRACT, press, row, studioOn, textOf, textsOf } from "./rig.js";

const joints = NDArray.from([1, 2, 3], "float64");
const ROBOT = { pose: { x: 1.5, y: 2 }, speed: 1, mode: "idle", note: "a", joints, tools: { a: [1] } };

/** As Python might have written it. */
const PLAN = `{"jobs":[{"id":1,"v":1},{"id":2,"v":2},{"id":3,"v":3}],"at":"2026-01-01T10:00:00.123456+02:00","gain":1.0,"limit":9,"tags":["a"],"drive":{"kind":"dock","speed":1},"extra":2.0}`;

async function submit(page, text: string) {
  await page.fill("#draft", text);
  await page.press("#draft", "Control+Enter");
}

describeWith(["json"], "editing in the studio", () => {
  describeInChromium("in Chromium", () => {
    const rig = studioOn("json", [...CONTRACT, "--write"]);
    beforeEach(async () => {
      await rig.keys.set("robot", ROBOT);
      await rig.server.call("JSON.SET", "plan", "$", PLAN);
    });
    const storedPlan = () => rig.server.call("JSON.GET", "plan");

    async function edit(path: string) {
      const page = await rig.open(path);
      await page.locator(".title .badge").first().waitFor();
      await press(page, "Edit");
      return page;
    }

    test("a value that the schema rejects has its error beside the field, and nothing is written", async () => {
      const page = await edit("robot");
      const draft = await page.inputValue("#draft");
      for (const [text, error] of [
        [draft.replace('"speed": 1', '"speed": 3'), /^robot.speed: .*2/],
        [draft.replace('"note"', '"noet"'), /^robot.noet: /],
        [draft.replace(/\[1, 2, 3\]/, "[1, 2]"), /^robot.joints: /],
        ['{"speed": 1,}', /JSON allows no comma/],
      ] as const) {
        await submit(page, text);
        await textOf(page, "#outcome.problem").toMatch(error);
        expect(await page.textContent("#outcome")).not.toContain("reload");
        expect(await page.getAttribute("#draft", "aria-invalid")).toBe("true");
      }
      expect(await rig.keys.get("robot")).toEqual(ROBOT);

      await submit(page, draft.replace('"speed": 1', '"speed": 0.5'));
      await textOf(page, "#outcome").toBe("Saved.");
      expect(await rig.keys.get("robot")).toEqual({ ...ROBOT, speed: 0.5 });
    });

    test("text is typed as it is, an enum is chosen, and an array may be a bare list", async () => {
      const page = await edit("robot.note");
      await submit(page, 'say "hi"');
      await textOf(page, ".detail pre").toBe('say "hi"');
      await page.click(row("robot.mode"));
      await textOf(page, ".detail h2").toBe("robot.mode");
      await press(page, "Edit");
      await page.selectOption("#draft", '"run"');
      await press(page, "Save");
      await page.click(row("robot.joints"));
      await page.getByRole("grid").waitFor();
      await press(page, "Edit");
      await submit(page, "[4, 5, 6]");
      const changed = { note: 'say "hi"', mode: "run", joints: NDArray.from([4, 5, 6], "float64") };
      await expect.poll(() => rig.keys.get("robot")).toEqual({ ...ROBOT, ...changed });
    });

    test("saving what was there changes nothing, and a draft outlasts a look at something else", async () => {
      await rig.keys.set("robot.note", "a\r\nb");
      const page = await edit("robot.note");
      await press(page, "Save");
      await textOf(page, "#outcome").toBe("Nothing was changed.");
      expect(await rig.keys.get("robot.note")).toBe("a\r\nb");

      await press(page, "Edit");
      await page.fill("#draft", '"half');
      await page.click(row("robot.speed"));
      await textOf(page, ".detail h2").toBe("robot.speed");
      await page.click(row("robot.note"));
      expect(await page.inputValue("#draft")).toBe('"half');
    });

    test("only the members that were edited are written, so the others keep their spelling and their news", async () => {
      const page = await edit("plan");
      const draft = await page.inputValue("#draft");
      await rig.keys.set("plan.tags", ["b"]);
      await submit(page, draft.replace('"gain"', '"retries": 5, "gain"'));
      await textOf(page, "#outcome").toBe("Saved.");
      expect(await storedPlan()).toBe(PLAN.replace('["a"]', '["b"]').replace(/}$/, ',"retries":5}'));
    });

    test("a value that has changed since Edit was pressed is overwritten only at the second asking", async () => {
      const page = await edit("plan.gain");
      await page.fill("#draft", "2");
      await rig.keys.set("plan.gain", 7);
      await press(page, "Save");
      await textOf(page, "#outcome.problem").toMatch(/has changed since/);
      expect(await rig.keys.get("plan.gain")).toBe(7);
      await press(page, "Save");
      await expect.poll(() => rig.keys.get("plan.gain")).toBe(2);
    });

    test("an element that has taken the selected one's place is neither saved over nor deleted", async () => {
      await rig.keys.set("plan.jobs[2].v", 2);
      const page = await edit("plan.jobs[1].v");
      await page.fill("#draft", "222");
      await rig.server.call("JSON.ARRPOP", "plan", "$.jobs", 0);
      await press(page, "Save");
      await textOf(page, "#outcome.problem").toMatch(/^plan.jobs\[1\]: .*another element/);

      await page.click(row("plan.jobs[0]"));
      await textOf(page, ".summary").toBe('{"id": 2, "v": 2}');
      await press(page, "Delete");
      await rig.server.call("JSON.ARRPOP", "plan", "$.jobs", 0);
      await textOf(page, ".summary").toBe('{"id": 3, "v": 2}');
      await press(page, "Delete it");
      await textOf(page, "#outcome.problem").toMatch(/another element/);
      expect(await rig.keys.get("plan.jobs")).toEqual([{ id: 3, v: 2 }]);
    });

    test("a union's tag and a wrong enum are chosen from lists, and a default is where an edit starts", async () => {
      await rig.keys.set("robot.mode", "zzz");
      await textsOf(await edit("robot.mode"), "#draft option").toEqual(['"idle"', '"run"']);
      const page = await edit("plan.drive.kind");
      await textsOf(page, "#draft option").toEqual(['"run"', '"dock"']);
      await page.selectOption("#draft", '"run"');
      await press(page, "Save");
      await expect.poll(() => rig.keys.get("plan.drive")).toEqual({ kind: "run", speed: 1 });

      await textOf(page, `${row("plan.limit")} .note`).toBe("A typed read gives 0.5.");
      await textOf(page, `${row("plan.retries")} .note`).toBe("A typed read gives 3.");
      expect(await (await edit("plan.retries")).inputValue("#draft")).toBe("3");
    });

    test("a channel is published, even a member that has no value yet", async () => {
      const heard = [];
      await using _ = await new Subscriber(rig.redis).beat({ id: "new" }).listen((data) => heard.push(data));
      const page = await rig.open();
      await page.getByLabel("Search").fill("beat:new");
      await page.keyboard.press("Enter");
      await textOf(page, ".title .badge").toBe("channel");
      await press(page, "Edit");
      expect(await page.inputValue("#draft")).toBe('{"n": 0}');
      await textsOf(page, ".editor button").toEqual(["Publish", "Close"]);
      await submit(page, '{"n": 5}');
      await textOf(page, "#outcome").toBe("Published.");
      await expect.poll(() => heard).toEqual([{ n: 5 }]);
    });

    test("deleting asks first, and is not offered for what the schema requires", async () => {
      const page = await rig.open("robot.note");
      await press(page, "Delete");
      await textOf(page, "dialog h2").toBe("Delete robot.note?");
      await page.keyboard.press("Enter");
      await textsOf(page, "dialog").toEqual([]);
      expect(await rig.keys.get("robot.note")).toBe("a");
      await press(page, "Delete");
      await press(page, "Delete it");
      await textOf(page, `${row("robot.note")} .value`).toBe("absent");

      await page.click(row("robot.speed"));
      await textOf(page, ".detail h2").toBe("robot.speed");
      await textsOf(page, ".editor button").toEqual(["Edit"]);
    });

    test("what the contract does not name cannot be edited, and nor can what is too large", async () => {
      await rig.keys.setMany({ stray: 1, "robot.extra": 1 });
      await rig.space.at("camera").publish({ id: 1, image: NDArray.zeros("uint8", [480, 640]) });
      await textOf(await rig.open("stray"), ".detail .aside").toContain("run the studio with --no-contract");
      await textOf(await rig.open("robot.extra"), ".detail .aside").toContain("It cannot be edited");
      await textOf(await rig.open("plan.tags[0]"), ".detail .aside").toContain("edit plan.tags");
      await textOf(await rig.open("robot.joints[1]"), ".detail h2").toBe("robot.joints");
      await textOf(await edit("camera"), "#outcome.problem").toContain("too large to edit here");
    });
  });
});
