import { connect, KeyValueStore } from "reem-ts";
import { aFrame } from "../frames.js";
import { until } from "../servers/until.js";

// Another process for concurrency.test.ts: `worker.ts <job> <target as JSON> <prefix> <count> <id>`.

const [job, target = "", prefix, count, id] = process.argv.slice(2);
const redis = await connect(JSON.parse(target), { prefix, timeoutMs: 30_000 });
const key = new KeyValueStore(redis).at("k");

if (job === "frames") {
  // Sizes on both sides of what goes through the script.
  for (let n = 1; n <= Number(count); n++) await key.write(aFrame(n, n % 3 === 0 ? 4 : 240));
} else {
  await key.at("ready").increment(1);
  await until(async () => (await key.at("ready").read()) === 8, "the other processes", 120_000);
  for (let n = 0; n < Number(count); n++) {
    await Promise.all([
      key.at("count").increment(1),
      key.at("log").append(`${id}:${n}`),
      key.at("count").update((value) => (value as number) + 1000),
    ]);
  }
}
await redis.close();
