import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { delimiter, join } from "node:path";
import type { Project } from "../package/project.js";

export const chromium = ["chromium", "chromium-browser", "google-chrome"]
  .flatMap((name) => (process.env.PATH ?? "").split(delimiter).map((folder) => join(folder, name)))
  .find(existsSync);

const QUIET = [
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
];

/** Opens a page, and gives the JSON that it puts in its `<output>`. It rejects if the page throws. */
export async function outputOf(project: Project, url: string): Promise<unknown> {
  if (!chromium) throw new Error("Chromium is not on PATH");
  const playwright = createRequire(join(project.root, "package.json"))("playwright-core");
  const browser = await playwright.chromium.launch({ executablePath: chromium, args: QUIET });
  try {
    const page = await browser.newPage();
    page.setDefaultTimeout(120_000);
    const thrown = new Promise<never>((_, reject) => page.on("pageerror", reject));
    return JSON.parse(await Promise.race([thrown, page.goto(url).then(() => page.textContent("output"))]));
  } finally {
    await browser.close();
  }
}
