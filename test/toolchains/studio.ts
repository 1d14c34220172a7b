import { join } from "node:path";
import { connect, KeyValueStore } from "reem-ts";
import { expect, onTestFinished } from "vitest";
import type { Project } from "../package/project.js";
import { startStudio, textsOf, visit } from "../studio/rig.js";
import { launchChromium } from "../support/chromium.js";
import { startRedis } from "../support/servers/index.js";

/** Runs the installed `reem studio` in a project that `reem init` has set up, and sees the contract's comment and a value. */
export async function expectStudioToWork(project: Project): Promise<void> {
  await using server = await startRedis("plain");
  await using redis = await connect(server.url);
  await new KeyValueStore(redis).set("robot", { pose: { x: 1.5 } });
  await using studio = await startStudio(["--url", server.url], [join(project.modules, ".bin", "reem")], project.root);
  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const page = await visit(browser, `${studio.url}&path=robot.pose.x`);
  await textsOf(page, ".entry > header .doc, .reading").toEqual([
    expect.stringMatching(/^What the robot reports/),
    "1.5",
  ]);
}
