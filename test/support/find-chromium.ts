import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import type { Browser } from "playwright-core";

export const executablePath: string | undefined = ["chromium", "chromium-browser", "google-chrome"]
  .flatMap((name) => (process.env.PATH ?? "").split(delimiter).map((folder) => join(folder, name)))
  .find(existsSync);

/** With these it reaches for no other machine. */
export const QUIET: readonly string[] = [
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
  // Each window would otherwise start a renderer for its own address bar, which takes as long as the page's.
  "--disable-features=WebUIOmniboxPopup,WebUIOmniboxAimPopup,WebUIOmniboxFullPopup,InitialWebUI,PreloadTopChromeWebUI",
];

export async function launchChromium(): Promise<Browser> {
  if (!executablePath) throw new Error("Chromium is not on PATH");
  const { chromium } = await import("playwright-core");
  return chromium.launch({ executablePath, args: [...QUIET] });
}
