import { setImmediate as turn } from "node:timers/promises";
import { connect } from "reem-ts";
import { Publisher, Subscriber } from "../../support/contract/generated/index.js";
import { aFrame } from "../../support/frames.js";
import { startRedis, until } from "../../support/servers/index.js";

// Fails if the client's memory grows with use. Run it with --expose-gc.

/** Long enough for the compiler to have finished, since its code is on the heap too. */
const WARM_UP = 10_000;
const STEPS = 10_000;
/** About 50 bytes a step: less than one forgotten closure or promise each. */
const MAX_GROWTH = 512 * 1024;

/** What is still reachable, on the heap and in buffers. */
async function retained(): Promise<number> {
  if (!globalThis.gc) throw new Error("run this with node --expose-gc");
  // Buffers are freed a turn after the collection that finds them.
  for (let i = 0; i < 4; i++) {
    await turn();
    globalThis.gc();
  }
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

async function measure(title: string, step: (i: number) => Promise<void>): Promise<void> {
  for (let i = 0; i < WARM_UP; i++) await step(i);
  const before = await retained();
  for (let i = WARM_UP; i < WARM_UP + STEPS; i++) await step(i);
  const after = await retained();
  const mib = (bytes: number): string => `${(bytes / 2 ** 20).toFixed(2)} MiB`;
  const isFlat = after - before <= MAX_GROWTH;
  console.log(`${STEPS} ${title}: ${mib(before)} before, ${mib(after)} after${isFlat ? "" : "; it GREW"}`);
  if (!isFlat) process.exitCode = 1;
}

await using server = await startRedis("json");
await using redis = await connect(server.url, { timeoutMs: 60_000 });
const [publisher, subscriber] = [new Publisher(redis), new Subscriber(redis)];

const frames = subscriber.rawImage.updates();
await measure("frames of 225 KiB", async (id) => {
  await Promise.all([publisher.rawImage.publish(aFrame(id)), frames.next()]);
});
await frames.return?.();

const { signal } = new AbortController();
await measure("listen-and-close cycles", async (id) => {
  const subscription = await subscriber.cam({ id }).listen(() => {}, { signal });
  await subscription.close();
});
await until(async () => (await server.call("PUBSUB", "NUMPAT")) === 0, "the server to hold no subscription");
