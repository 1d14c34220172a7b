import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { type Comparison, type Figure, MIN_ROUNDS, repeat } from "../measure.js";
import { VGA_BYTES } from "../sightings.js";
import { HZ, type Scene, SIDE, withScene } from "../studio-scene.js";

const [KiB, MiB] = [2 ** 10, 2 ** 20];
const ARRAY_BYTES = 4 * SIDE * SIDE;
const WATCH_MS = 2000;
const SAMPLE_MS = 30_000;
const SAMPLES = 20;

const has = (selector: string, text = ""): string =>
  `[...document.querySelectorAll(${JSON.stringify(selector)})].some((one) => one.textContent.includes(${JSON.stringify(text)}))`;
const click = (selector: string, text = ""): string => `${has(selector, text).replace(".some(", ".find(")}.click()`;
const HAS_NAMES = `(${has(".section .figure", "10,002")} || ${has(".line .label", "shelf-")})`;

interface Visit {
  readonly usableMs: number;
  readonly longestMs: number;
  /** What it had received when it was usable. */
  readonly bytes: number;
}

/** Loads the page, waits until it `shows` its subject, and then takes each step and waits for its result. */
async function visit(
  { tab, open, see }: Scene,
  fields: string,
  shows: string,
  steps: [string, string][],
): Promise<Visit> {
  await open(fields);
  const usableMs = await see(`${HAS_NAMES} && ${shows}`);
  const bytes = await tab.evaluate<number>("probe.bytes");
  for (const [step, result] of steps) {
    await tab.evaluate(step);
    await see(result);
  }
  // A task is told of only after it has ended.
  const longestMs = await tab.evaluate<number>("new Promise((done) => setTimeout(() => done(probe.longestMs), 100))");
  return { usableMs, longestMs, bytes };
}

async function tour(scene: Scene): Promise<Record<"camera" | "document" | "image" | "plot", Visit>> {
  const search = `{ const field = document.querySelector("[type=search]"); field.value = "shelf 99"; field.dispatchEvent(new Event("input")); }`;
  return {
    camera: await visit(scene, "path=video&pin=tick.n", "probe.frames > 0", [
      [`document.getElementById("names").scrollTop = 1e6`, has(".line .label", "terrain")],
      [search, has(".line .label", "shelf-199")],
      ["0", `probe.frames > ${HZ}`],
    ]),
    document: await visit(scene, "path=manifest.parcels", has(".pager"), [
      [click("[aria-label='Last page']"), has(".step", "59999")],
    ]),
    image: await visit(scene, "path=terrain.heights", "probe.frames > 0", [
      [click("button", "Table"), has(".table output", "[0, 0] = 1")],
      [
        `HTMLAnchorElement.prototype.click = () => { probe.isSaved = true; }; ${click("button", "Save .npy")}`,
        "probe.isSaved",
      ],
    ]),
    plot: await visit(scene, "path=recording.samples", has(".curve canvas"), []),
  };
}

/** What Redis sends while the page shows the overview of a name that holds 100 MB, and the camera runs out of sight. */
async function sentForOverview({ server, open, see }: Scene): Promise<number> {
  const sent = async (): Promise<number> =>
    Number(/total_net_output_bytes:(\d+)/.exec(await server.admin.info("stats"))?.[1]);
  await open("path=terrain");
  await see(has(".value", "float32"));
  const before = await sent();
  await sleep(WATCH_MS);
  return ((await sent()) - before) / KiB;
}

export function studio(): Promise<Comparison[]> {
  return withScene(async (scene) => {
    const tours = await repeat(() => tour(scene));
    const idle = await repeat(() => sentForOverview(scene));
    const subjects = {
      camera: "a 30 Hz camera",
      document: "a 5 MB document",
      image: "a 100 MB image",
      plot: "a 100 MB plot",
    } as const;
    const kinds = Object.keys(subjects) as (keyof typeof subjects)[];
    const allowed = (work: string, ours: Figure, ms: number): Comparison => {
      return { work: `Studio: ${work}`, against: "the allowance", unit: "ms", ours, theirs: ms, target: 1 };
    };
    const received = (kind: keyof typeof subjects, bytes: number): Comparison => {
      const ours = tours.map((one) => one[kind].bytes / KiB);
      return {
        work: `Studio: sent to the page for the names and ${subjects[kind]}`,
        against: "the value",
        unit: "KiB",
        ours,
        theirs: bytes / KiB,
      };
    };
    return [
      ...kinds.map((kind) =>
        allowed(
          `load 10,000 names and ${subjects[kind]}`,
          tours.map((one) => one[kind].usableMs),
          2000,
        ),
      ),
      allowed(
        "the page's longest task in all of that",
        tours.map((one) => Math.max(...kinds.map((kind) => one[kind].longestMs))),
        200,
      ),
      received("document", scene.documentBytes),
      received("image", ARRAY_BYTES),
      received("plot", ARRAY_BYTES),
      {
        work: "Studio: sent by Redis in 2 s, with the camera and the image not selected",
        against: "those frames and the image",
        unit: "KiB",
        ours: idle,
        theirs: ((WATCH_MS / 1000) * HZ * VGA_BYTES + ARRAY_BYTES) / KiB,
      },
    ];
  });
}

function residentMiB(pid: number): number {
  return Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1]) / KiB;
}

/** Ten minutes of a camera and two pins, after one minute in which the compilers and the heaps settle. */
export function studioMemory(): Promise<Comparison[]> {
  return withScene(async ({ tab, open, see, studioPid }) => {
    await open("path=video&pin=tick.n&pin=video.id");
    await see(`${HAS_NAMES} && probe.frames > 0`);
    await sleep(2 * SAMPLE_MS);
    const samples: Record<"page" | "heap" | "studio", number>[] = [];
    for (let frames = 0; samples.length < SAMPLES; ) {
      await sleep(SAMPLE_MS);
      const drawn = await tab.evaluate<number>("probe.frames");
      if (drawn - frames < (HZ * SAMPLE_MS) / 2000) throw new Error("the page drew under half of the frames");
      frames = drawn;
      await tab.send("HeapProfiler.collectGarbage");
      const { usedSize } = await tab.send<{ usedSize: number }>("Runtime.getHeapUsage");
      const page = Math.max(...(await tab.renderers()).map(residentMiB));
      samples.push({ page, heap: usedSize / MiB, studio: residentMiB(studioPid) });
    }
    const subjects = { page: "the tab's memory", heap: "the page's heap", studio: "the command's memory" } as const;
    return (["page", "heap", "studio"] as const).map((kind) => ({
      work: `Studio: ${subjects[kind]} at the end of ten minutes`,
      against: "at their start",
      unit: "MiB",
      ours: samples.slice(-MIN_ROUNDS).map((one) => one[kind]),
      theirs: samples.slice(0, MIN_ROUNDS).map((one) => one[kind]),
      target: 1.25,
    }));
  });
}
