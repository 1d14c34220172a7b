import { bareSocket } from "../bare-socket.js";
import { type Bench, type Comparison, type Contender, inMs, median, race, repeat, timed } from "../measure.js";
import { nextMessage, startWorker } from "../worker.js";
import { WORKLOADS, type WorkloadName } from "../workloads.js";
import { clientGrowth } from "./client-growth.js";

const MiB = 2 ** 20;

/** In a fresh process. Each size has a key of its own, so two can be measured at once. */
function peakMemory(url: string, name: WorkloadName, size: number, action: "write" | "read"): Promise<number> {
  return nextMessage(startWorker("peak-memory", [url, name, String(size), action]));
}

export async function growth({ redis, json }: Bench): Promise<Comparison[]> {
  using socket = await bareSocket(json.port);
  const bare = (size: number): Contender => {
    const bytes = Buffer.alloc(size, 7);
    return timed(
      () => socket.set(bytes).then(() => socket.get(size)),
      async () => (await json.admin.hstrlen("bare", "arr")) === size,
    );
  };
  const floor = await race({ large: bare(30 * MiB), small: bare(3 * MiB) }, 5, 7);

  // Even the tenth is large enough for its memory to stand out from the slack in a fresh heap.
  const cases: [WorkloadName, string, number, number][] = [
    ["frame", "a frame of 30 MiB", 3 * MiB, Math.max(12, median(floor.large) / median(floor.small))],
    ["list", "a list of 2,000,000 numbers", 200_000, 12],
    ["ships", "50,000 arrays in a key", 5000, 12],
  ];
  const rows: Comparison[] = [];
  for (const [name, what, size, target] of cases) {
    const roundTrip = (scale: number): Contender => {
      const workload = WORKLOADS[name](redis, size * scale);
      const write = workload.prepare();
      const contender = timed(() => write().then(workload.read), Boolean);
      // Both sizes use one key, and the first write would also be clearing the other size away.
      return (count) => contender(1).then(() => contender(count));
    };
    const times = await race({ ours: roundTrip(10), theirs: roundTrip(1) }, 1, 9);
    const peak = async (scale: number): Promise<number> =>
      Math.max(
        await peakMemory(json.url, name, size * scale, "write"),
        await peakMemory(json.url, name, size * scale, "read"),
      );
    const peaks = await repeat(() => Promise.all([peak(10), peak(1)]));
    const against = "a tenth of it";
    rows.push({
      work: `Write and read ${what}`,
      against,
      unit: "ms",
      ours: inMs(times.ours),
      theirs: inMs(times.theirs),
      target,
    });
    rows.push({
      work: `Peak memory for ${what}`,
      against,
      unit: "MiB",
      ours: peaks.map(([large]) => large),
      theirs: peaks.map(([, small]) => small),
      target: 12,
    });
  }

  for (const [action, target] of [
    ["write", 1.2],
    ["read", 2.2],
  ] as const) {
    const ours = await repeat(() => peakMemory(json.url, "frame", 64 * MiB, action));
    rows.push({
      work: `Peak memory to ${action} a 64 MiB array`,
      against: "its size",
      unit: "MiB",
      ours,
      theirs: 64,
      target,
    });
  }
  await json.call("FLUSHALL");
  return [...rows, ...(await clientGrowth())];
}
