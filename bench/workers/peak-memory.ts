import { setTimeout as sleep } from "node:timers/promises";
import { connect } from "reem-ts";
import { peakMiB } from "../peak-rss.js";
import { WORKLOADS, type WorkloadName } from "../workloads.js";

// Tells how far one write, the value included, or one read takes this process's memory above where it was, in MiB.

const [url, name, size, action] = process.argv.slice(2);
await using redis = await connect(url, { prefix: `${size}:`, timeoutMs: 60_000 });
const workload = WORKLOADS[name as WorkloadName](redis, Number(size));
// Memory that start-up no longer needs is given back in the background, and would hide some of what we then take.
let before = Infinity;
for (let last = -1; before !== last; await sleep(200)) {
  globalThis.gc?.();
  [last, before] = [before, process.memoryUsage.rss()];
}

if (action === "write") await workload.prepare()();
else if (!(await workload.read())) throw new Error("the data did not arrive");

process.send?.(peakMiB() - before / 2 ** 20, () => process.disconnect());
