import { connect } from "reem-ts";
import { WORKLOADS, type WorkloadName } from "../workloads.js";

// Tells how far one write, the value included, or one read takes this process's memory above where it was, in MiB.

const [url, name, size, action] = process.argv.slice(2);
await using redis = await connect(url, { timeoutMs: 60_000 });
const workload = WORKLOADS[name as WorkloadName](redis, Number(size));
globalThis.gc?.();
const before = process.memoryUsage.rss();

if (action === "write") await workload.prepare()();
else if (!(await workload.read())) throw new Error("the data did not arrive");

process.send?.((process.resourceUsage().maxRSS * 1024 - before) / 2 ** 20, () => process.disconnect());
