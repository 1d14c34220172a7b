import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import type { Browser, BrowserContextOptions, Page } from "playwright-core";
import { type Connection, connect, KeyValueStore, PublishSpace } from "reem-ts";
import { afterAll, beforeAll, beforeEach, expect, onTestFinished } from "vitest";
import { killWithParent } from "../../testing/watchdog.js";
import { launchChromium } from "../support/chromium.js";
import { programArgs } from "../support/processes/bundles.js";
import { ROOT } from "../support/root.js";
import { type ServerKind, startRedis, type TestServer, until } from "../support/servers/index.js";

export const CONTRACT = ["--config", join(ROOT, "test/studio/contract/reem.config.ts")];

/** The real command, in a process of its own. `command` is for an installed one. */
export async function startStudio(
  flags: string[],
  command = [process.execPath, ...programArgs("cli/main.ts")],
  cwd = ROOT,
) {
  const [program, ...args] = [...command, "studio", "--port", "0", "--no-open", "--json", ...flags];
  const child = spawn(program, args, { cwd });
  const exited = once(child, "exit").then(killWithParent(child.pid as number, undefined));
  const output = { stdout: "", stderr: "" };
  for (const stream of ["stdout", "stderr"]) {
    child[stream].on("data", (text) => {
      output[stream] += text;
    });
  }
  await until(() => output.stdout.includes("\n") || child.exitCode !== null, "the studio's URL", 120_000);
  if (child.exitCode !== null) throw new Error(output.stderr);
  const { url } = JSON.parse(output.stdout);
  const stop = async () => void (child.kill() && (await exited));
  return { url: url as string, output, stop, [Symbol.asyncDispose]: stop };
}

export type Studio = Awaited<ReturnType<typeof startStudio>>;

const VIEWPORT = { width: 1280, height: 800 };

/** Loads a URL afresh. The page must throw nothing, break no policy, and load nothing from elsewhere. */
async function load(page: Page, url: string): Promise<Page> {
  const complaints: unknown[] = [];
  await page.goto("about:blank");
  page.on("pageerror", (error) => complaints.push(error));
  page.on("console", (message) => /Policy|Trusted/.test(message.text()) && complaints.push(message.text()));
  page.on("request", (request) => request.url().includes(new URL(url).origin) || complaints.push(request.url()));
  onTestFinished(async () => {
    page.removeAllListeners("pageerror").removeAllListeners("console").removeAllListeners("request");
    if (!page.isClosed()) await page.goto("about:blank");
    expect(complaints).toEqual([]);
  });
  await page.goto(url);
  return page;
}

/** In a window of its own. */
export async function visit(browser: Browser, url: string, options: BrowserContextOptions = {}): Promise<Page> {
  const context = await browser.newContext({ viewport: VIEWPORT, ...options });
  onTestFinished(() => context.close());
  return load(await context.newPage(), url);
}

/** For a suite: a server that is empty at each test's start, a studio on it, and Chromium. */
export function studioOn(kind: ServerKind, flags: string[]) {
  let shared: Page;
  const rig = {
    server: undefined as TestServer,
    studio: undefined as Studio,
    browser: undefined as Browser,
    redis: undefined as Connection,
    keys: undefined as KeyValueStore,
    space: undefined as PublishSpace,
    /** A window is slow to open, so one serves every call that has no options. */
    async open(path?: string, options?: BrowserContextOptions) {
      const url = rig.studio.url + (path ? `&path=${encodeURIComponent(path)}` : "");
      if (options) return visit(rig.browser, url, options);
      shared ??= await rig.browser.newPage({ viewport: VIEWPORT });
      return load(shared, url);
    },
  };
  beforeAll(async () => {
    rig.server = await startRedis(kind);
    [rig.studio, rig.browser, rig.redis] = await Promise.all([
      startStudio(["--url", rig.server.url, ...flags]),
      launchChromium(),
      connect(rig.server.url, { timeoutMs: 20_000 }),
    ]);
    [rig.keys, rig.space] = [new KeyValueStore(rig.redis), new PublishSpace(rig.redis)];
  });
  beforeEach(async () => void (await rig.server.call("FLUSHALL")));
  afterAll(async () => {
    await Promise.all([rig.browser?.close(), rig.studio?.stop(), rig.redis?.close()]);
    await rig.server.stop();
  });
  return rig;
}

export const textsOf = (page: Page, selector: string) =>
  expect.poll(async () => (await page.locator(selector).allTextContents()).map((text) => text.trim()));
export const textOf = (page: Page, selector: string) =>
  expect.poll(async () => (await page.locator(selector).allTextContents()).join(" ").trim());
export const row = (path: string) => `.row[data-path=${JSON.stringify(path)}]`;
export const press = (page: Page, name: string) => page.getByRole("button", { name, exact: true }).click();

/** Red, green, blue and alpha at some [row, column]s of the image. */
export const pixelsOf = (page: Page, ...points: number[][]) =>
  expect.poll(() =>
    page
      .locator(".frame canvas")
      .evaluate(
        (canvas: HTMLCanvasElement, all) =>
          all.map(([y, x]) => [...canvas.getContext("2d").getImageData(x, y, 1, 1).data]),
        points,
      ),
  );

/** Where a plot's canvas has one series' colour: the bounds of those pixels, as fractions of the plotting area. */
export function inkOf(page: Page, plot: string, series = 0) {
  return page.locator(`${plot} .uplot`).evaluate((root, series) => {
    const canvas = root.querySelector("canvas");
    const hex = getComputedStyle(root).getPropertyValue(`--series-${series}`);
    const wanted = [1, 3, 5].map((at) => Number.parseInt(hex.slice(at, at + 2), 16));
    const { data, width } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    const area = root.querySelector<HTMLElement>(".u-over");
    const ink = [];
    for (let i = 0; i < data.length; i += 4) {
      if (data[i + 3] < 128 || wanted.some((value, channel) => Math.abs(data[i + channel] - value) > 12)) continue;
      const [x, y] = [(i / 4) % width, Math.floor(i / 4 / width)];
      ink.push({ x: (x - area.offsetLeft) / area.offsetWidth, y: 1 - (y - area.offsetTop) / area.offsetHeight });
    }
    const [top, bottom] = [ink[0], ink.at(-1)];
    return { count: ink.length, highest: top?.y, highestAt: top?.x, lowest: bottom?.y };
  }, series);
}
