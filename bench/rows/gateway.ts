import { setTimeout as sleep } from "node:timers/promises";
import { startRedis, type TestServer } from "../../test/support/servers/index.js";
import { startFoxglove } from "../foxglove.js";
import { type Comparison, type Contender, median, race, repeat, sharedNow, worstOfEachPart } from "../measure.js";
import { VGA, VGA_BYTES } from "../sightings.js";
import { readyWorker, type Worker } from "../worker.js";
import type { Run } from "../workers/camera.js";
import type { Request } from "../workers/gateway-viewer.js";

/** Four processes, from the publisher to the client. */
interface Chain {
  readonly camera: Worker<Run>;
  readonly server: TestServer;
  readonly gateway: Worker<"memory">;
  readonly viewer: Worker<Request>;
}

const HZ = 30;
const CROWD = 50;
/** Too large to travel in the notification, so the gateway must fetch it, and light enough for two cores to send 50 times. */
const CROWD_RUN: Run = { shape: [240, 320, 3], hz: 10, frames: 15 };
/** Each connection asks Redis for its role once a second, so every count must span the same whole number of seconds. */
const COUNT_MS = 2000;

const vga = (frames: number): Run => ({ shape: VGA, hz: HZ, frames });

/** The ages of the frames that each client gets in one run, in milliseconds. */
async function watch({ camera, viewer }: Chain, run: Run): Promise<number[][]> {
  await camera.ask(run);
  return viewer.ask({ lastFrame: run.frames, lastTick: run.ticks ?? 0 });
}

/** Empties Redis first, so that no client starts from an old frame, and every round's positions are as long. */
async function seat({ server, viewer }: Chain, audience: Request): Promise<void> {
  await viewer.ask({ clients: 0 });
  await server.call("FLUSHALL");
  await viewer.ask(audience);
}

async function latency(chain: Chain): Promise<Comparison[]> {
  // The relay's frames have a name of their own, so that neither it nor the gateway works during the other's turn.
  const relayed = [chain.server.url, "relayed:"];
  using camera = await readyWorker<Run>("camera", relayed);
  using relay = await readyWorker("ws-relay", relayed);
  using relayViewer = await readyWorker<number>("socket-viewer", [relay.greeting, "relay"]);
  using foxglove = await startFoxglove();
  using foxgloveViewer = await readyWorker<number>("socket-viewer", [foxglove.greeting, "foxglove"]);
  await seat(chain, { clients: 1 });

  const micros = (ages: readonly number[]): number => median(ages) * 1000;
  const peer =
    (source: Worker<Run>, viewer: Worker<number>): Contender =>
    async (frames) => {
      await source.ask(vga(frames));
      return micros(await viewer.ask(frames));
    };
  const times = await race(
    {
      ours: async (frames) => micros((await watch(chain, vga(frames))).flat()),
      relay: peer(camera, relayViewer),
      foxglove: peer(foxglove, foxgloveViewer),
    },
    HZ,
  );
  const row = { work: "A VGA frame through the gateway, median", unit: "us", ours: times.ours } as const;
  return [
    { ...row, against: "a bare `ws` relay", theirs: times.relay, target: 1.5 },
    { ...row, against: "`foxglove-sdk`, with no Redis", theirs: times.foxglove },
  ];
}

interface Cost {
  readonly commands: number;
  readonly bytes: number;
}

/** What Redis does during `act`, less what it does for being asked. */
async function costOf(server: TestServer, act: () => Promise<unknown>): Promise<Cost> {
  const count = async (during?: () => Promise<unknown>): Promise<Cost> => {
    await server.call("CONFIG", "RESETSTAT");
    await during?.();
    const stats = await server.admin.info("stats");
    const stat = (name: string): number => Number(new RegExp(`^${name}:(\\d+)`, "m").exec(stats)?.[1]);
    return { commands: stat("total_commands_processed"), bytes: stat("total_net_output_bytes") };
  };
  const [asking, whole] = [await count(), await count(act)];
  return { commands: whole.commands - asking.commands, bytes: whole.bytes - asking.bytes };
}

async function crowd(chain: Chain): Promise<Comparison[]> {
  const { frames } = CROWD_RUN;
  const round = async (clients: number): Promise<Cost> => {
    await seat(chain, { clients });
    // The first publish makes the channel, which costs more than the rest.
    await watch(chain, { ...CROWD_RUN, frames: 1 });
    return costOf(chain.server, async () => {
      const [seen] = await Promise.all([watch(chain, CROWD_RUN), sleep(COUNT_MS)]);
      // A frame that is skipped may not have been fetched, which would make the crowd look cheap.
      if (seen.some((ages) => ages.length !== frames)) throw new Error(`one of ${clients} clients skipped a frame`);
    });
  };
  const rounds = await repeat(async () => ({ many: await round(CROWD), one: await round(1) }));
  const row = (what: string, unit: Comparison["unit"], figure: (cost: Cost) => number): Comparison => {
    const ours = rounds.map(({ many }) => figure(many) / frames);
    const theirs = rounds.map(({ one }) => figure(one) / frames);
    return {
      work: `${what} for each frame, with ${CROWD} clients`,
      against: "one client",
      unit,
      ours,
      theirs,
      target: 1,
    };
  };
  return [
    row("What Redis runs", "commands", ({ commands }) => commands),
    row("What Redis sends", "KiB", ({ bytes }) => bytes / 1024),
  ];
}

async function slowClient(chain: Chain, by: "awaits" | "blocks"): Promise<Comparison> {
  const seconds = 5;
  await seat(chain, { clients: 1, slow: { ms: 100, by } });
  const ages = await watch(chain, { ...vga(seconds * HZ), ticks: seconds * 100 });
  const work = `The oldest frame at a callback that ${by} for 100 ms`;
  return { work, against: "its allowance", unit: "ms", ours: worstOfEachPart(ages.flat()), theirs: 500, target: 1 };
}

/** In MiB. */
async function growthInStall(chain: Chain): Promise<number> {
  const { camera, gateway, viewer } = chain;
  const seconds = 4;
  const run = vga(seconds * HZ);
  await seat(chain, { clients: 1 });
  const before = await gateway.ask<number>("memory");
  const [wokeAt, [after, measuredAt]] = await Promise.all([
    viewer.ask<number>({ stallMs: (seconds + 1.5) * 1000 }),
    camera.ask(run).then(async () => [await gateway.ask<number>("memory"), sharedNow()] as const),
  ]);
  if (wokeAt < measuredAt) throw new Error("the client woke before the gateway was measured");
  // It must have been subscribed all along, and must catch up.
  await viewer.ask({ lastFrame: run.frames });
  return (after - before) / 2 ** 20;
}

async function stalledClient(chain: Chain): Promise<Comparison> {
  const [ours, theirs] = [await repeat(() => growthInStall(chain)), (4 * VGA_BYTES) / 2 ** 20];
  return {
    work: "The gateway's memory for a stalled client",
    against: "four frames",
    unit: "MiB",
    ours,
    theirs,
    target: 1,
  };
}

export async function gateway(): Promise<Comparison[]> {
  // INFO counts a whole server, so this one has no other clients.
  await using server = await startRedis("json");
  using camera = await readyWorker<Run>("camera", [server.url]);
  using served = await readyWorker<"memory">("gateway", [server.url]);
  using viewer = await readyWorker<Request>("gateway-viewer", [served.greeting]);
  const chain: Chain = { camera, server, gateway: served, viewer };
  return [
    ...(await latency(chain)),
    ...(await crowd(chain)),
    await stalledClient(chain),
    await slowClient(chain, "awaits"),
    await slowClient(chain, "blocks"),
  ];
}
