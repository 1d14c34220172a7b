import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import sharp from "sharp";
import { launchChromium } from "../test/support/find-chromium.js";

// Takes the picture of the studio that the README shows, from the demo.

const FILE = process.argv[2] ?? "docs/studio.png";
const VIEW = "path=camera:r1&pin=status:r1.speed&pin=status:r1.turn&pin=status:r2.speed";
/** The chart is full by then, and r1 has turned a corner. */
const WAIT_MS = 14_000;

const demo = spawn(process.execPath, [...process.execArgv, "examples/studio/main.ts", "--no-open", "--json"], {
  stdio: ["ignore", "pipe", "inherit"],
});
const ended = once(demo, "exit");
try {
  const [line] = await Promise.race([once(createInterface({ input: demo.stdout }), "line"), ended]);
  if (typeof line !== "string") throw new Error("the demo ended before it gave its URL");
  await using browser = await launchChromium();
  const page = await browser.newPage({ viewport: { width: 1280, height: 800 } });
  await page.goto(`${JSON.parse(line).url}&${VIEW}`);
  await sleep(WAIT_MS);
  await page.hover(".frame canvas");
  await sharp(await page.screenshot())
    .png({ compressionLevel: 9 })
    .toFile(FILE);
  console.log(`wrote ${FILE}`);
} finally {
  demo.kill();
  await ended;
}
