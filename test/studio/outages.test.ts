import { NDArray } from "reem-ts";
import { expect, test } from "vitest";
import { at, RawClient } from "../gateway/rig.js";
import { describeInChromium } from "../support/chromium.js";
import { freePort } from "../support/servers/index.js";
import { describeWith } from "../support/servers/suites.js";
import { pixelsOf, press, row, startStudio, studioOn, textOf, textsOf, visit } from "./rig.js";

const frame = (n: number) => ({ n, image: new NDArray("uint8", [8, 8], new Uint8Array(64).fill(n)) });

describeWith(["plain", "local"], "the studio through outages", () => {
  describeInChromium("in Chromium", () => {
    const rig = studioOn("plain", ["--no-contract", "--write"]);

    test("it says that Redis is lost, makes no edit meanwhile, and goes on after the restart with no reload", async () => {
      await rig.space.at("cam").publish(frame(1));
      await rig.keys.set("old", 1);
      const page = await visit(rig.browser, `${rig.studio.url}&path=cam&pin=cam.n`);
      let loads = 0;
      page.on("load", () => loads++);
      await pixelsOf(page, [0, 0]).toEqual([[1, 1, 1, 255]]);
      await textOf(page, ".title .badge").toBe("channel");
      await press(page, "Edit");
      await page.fill("#draft", "5");

      await rig.server.kill();
      await textOf(page, ".banner").toContain(`lost the server at 127.0.0.1:${rig.server.port}`);
      await textOf(page, ".legend output").toBe("–");
      await press(page, "Publish");
      await textOf(page, "#outcome").toBe("the server cannot be reached, so nothing was changed");

      await rig.server.restart();
      await textsOf(page, ".banner").toEqual([]);
      await textOf(page, `${row("cam")} .value`).toBe("no value");
      for (const n of [2, 3]) {
        await rig.space.at("cam").publish(frame(n));
        await pixelsOf(page, [0, 0]).toEqual([[n, n, n, 255]]);
        await textOf(page, ".legend output").toBe(String(n));
      }
      await textsOf(page, ".line.name .label").toEqual(["cam"]);
      expect(loads).toBe(0);
      expect(rig.studio.output.stderr).toMatch(/warning: lost the server.*\nthe server is back/);
    });

    test("a publish during a short outage is refused, and not kept for the server's return", async () => {
      const client = await RawClient.join(
        rig.studio.url.replace(/^http(.*)\/#.*/, "ws$1"),
        rig.studio.url.split("=")[1],
      );
      await rig.server.kill();
      await expect.poll(() => client.messages.at(-1).connected).toBe(false);
      const answer = client.call("change", { target: at("speed"), json: "125", publish: true });
      await rig.server.restart();
      expect([(await answer).error?.code, await rig.server.admin.keys("speed*")]).toEqual(["CONNECTION", []]);
      await expect.poll(() => rig.redis.status).toBe("connected");
    });

    test("it says that the studio has gone, and a tab of the next run gives the old ones its token", async () => {
      await rig.keys.set("kept", 7);
      const flags = ["--no-contract", "--url", rig.server.url, "--port", String(await freePort())];
      await using first = await startStudio(flags);
      const page = await visit(rig.browser, `${first.url}&path=kept`);
      await textOf(page, ".reading").toBe("7");
      await first.stop();
      await textOf(page, ".banner").toContain("lost reem studio");

      await using second = await startStudio(flags);
      await textOf(page, ".banner").toContain("has a new token");
      await textOf(await visit(rig.browser, first.url), ".notice").toContain("lacks the studio's token");
      await (await page.context().newPage()).goto(second.url);
      await expect.poll(() => page.url()).toBe(`${second.url}&path=kept`);
      await rig.keys.set("kept", 8);
      await textOf(page, ".reading").toBe("8");
    });
  });
});
