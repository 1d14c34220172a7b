import { describe } from "vitest";
import { executablePath } from "./find-chromium.js";
import { everythingRequired } from "./servers/strictness.js";

export { launchChromium } from "./find-chromium.js";

/** `describe`, for a suite that launches Chromium. Without it the suite is skipped, or in CI fails. */
export function describeInChromium(name: string, body: () => void): void {
  if (executablePath || everythingRequired) describe(name, body);
  else describe.skip(`${name} (skipped, Chromium is not on PATH)`, body);
}
