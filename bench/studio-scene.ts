import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { connect, KeyValueStore, NDArray } from "reem-ts";
import { startRedis, type TestServer } from "../test/support/servers/index.js";
import { until } from "../test/support/servers/until.js";
import { killWithParent } from "../testing/watchdog.js";
import { openTab, type Tab } from "./bare-chromium.js";
import { VGA } from "./sightings.js";
import { nextMessage, startWorker } from "./worker.js";

export const HZ = 30;
export const SIDE = 5000;
const NAMES = 10_000;

/** A busy server, the built `reem studio` on it, and a tab. */
export interface Scene {
  readonly server: TestServer;
  readonly tab: Tab;
  readonly studioPid: number;
  readonly documentBytes: number;
  /** Loads the page afresh, with these fields in its address. */
  open(fields: string): Promise<void>;
  /** Waits for an expression to hold in the page. Gives the milliseconds since the page began to load. */
  see(condition: string): Promise<number>;
}

/** Runs in the page before its own code. A browser tells of no task under 50 ms. */
const PROBE = `
  window.probe = { longestMs: 50, bytes: 0, frames: 0 };
  new PerformanceObserver((tasks) => {
    for (const { duration } of tasks.getEntries()) probe.longestMs = Math.max(probe.longestMs, duration);
  }).observe({ type: "longtask" });
  window.WebSocket = class extends WebSocket {
    constructor(url) {
      super(url);
      this.addEventListener("message", ({ data }) => { probe.bytes += data.byteLength ?? data.length; });
    }
  };
  const { putImageData } = CanvasRenderingContext2D.prototype;
  CanvasRenderingContext2D.prototype.putImageData = function (...given) {
    probe.frames++;
    putImageData.apply(this, given);
  };`;

const here = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

export async function withScene<T>(act: (scene: Scene) => Promise<T>): Promise<T> {
  await using server = await startRedis("json");
  const documentBytes = await fill(server);
  const camera = startWorker("camera", [server.url]);
  const options = [
    "--url",
    server.url,
    "--config",
    here("contract/reem.config.ts"),
    "--port",
    "0",
    "--no-open",
    "--json",
  ];
  const studio = spawn(process.execPath, [here("../dist/reem.js"), "studio", ...options], {
    stdio: ["ignore", "pipe", "inherit"],
  });
  const exited = once(studio, "exit").then(killWithParent(studio.pid as number, undefined));
  try {
    await nextMessage(camera);
    camera.send({ shape: VGA, hz: HZ, frames: 3600 * HZ, ticks: 3600 * HZ });
    const [line] = await once(createInterface({ input: studio.stdout }), "line");
    await using tab = await openTab();
    await tab.send("Page.enable");
    await tab.send("Page.addScriptToEvaluateOnNewDocument", { source: PROBE });
    let loads = 0;
    const see = (condition: string): Promise<number> =>
      until(() => tab.evaluate<number | false>(`!!(${condition}) && performance.now()`), condition, 60_000);
    const open = async (fields: string): Promise<void> => {
      // Another query makes it a new load, and no mere change of the fragment.
      await tab.send("Page.navigate", { url: `${JSON.parse(line).url.replace("#", `?${++loads}#`)}&${fields}` });
      await see(`location.search === "?${loads}"`);
    };
    return await act({ server, tab, studioPid: studio.pid as number, documentBytes, open, see });
  } finally {
    camera.kill();
    studio.kill();
    await exited;
  }
}

/** Gives the size of the document. */
async function fill(server: TestServer): Promise<number> {
  await using redis = await connect(server.url);
  const store = new KeyValueStore(redis);
  for (let first = 0; first < NAMES; first += 500)
    await Promise.all(Array.from({ length: 500 }, (_, i) => store.set(`shelf-${first + i}`, { weight: i })));
  const parcels = Array.from({ length: 60_000 }, (_, id) => ({
    id,
    to: `dock ${id % 97}`,
    size: [id % 7, 2.5, 3],
    note: "-".repeat(30),
  }));
  await store.set("manifest", { parcels });
  const heights = Float32Array.from({ length: SIDE * SIDE }, (_, i) => Math.sin(i / 4e6) + Math.cos((i % SIDE) / 500));
  await store.set("terrain", { heights: new NDArray("float32", [SIDE, SIDE], heights) });
  await store.set("recording", { samples: new NDArray("float32", [SIDE * SIDE], heights) });
  return JSON.stringify({ parcels }).length;
}
