import { createInterface } from "node:readline";
import { connect } from "reem-ts";
import { Store, Subscriber } from "../../../../support/contract/generated/index.js";
import { isWhole } from "../../../../support/frames.js";

// A client in a process of its own, for tests that pause it or wait for it to exit. It prints each frame that it is
// given. When its input ends it makes some calls, closes, prints how the calls ended, and leaves Node to exit.

const [target, timeoutMs] = JSON.parse(process.argv[2] as string);
const redis = await connect(target, { timeoutMs, onStatus: (status) => console.log(status) });
const [store, subscriber] = [new Store(redis), new Subscriber(redis)];
await subscriber.rawImage.listen((frame, _, { missed }) =>
  console.log(`frame ${frame.id} ${isWhole(frame)} ${missed}`),
);
console.log("ready");

for await (const _ of createInterface({ input: process.stdin }));
const calls = Promise.allSettled([store.counter.write(1), store.counter.update((n) => n + 1), store.counter.read()]);
const listening = subscriber.level.listen().catch(() => {});
await Promise.all([redis.close(), listening]);
console.log((await calls).map((call) => (call.status === "rejected" ? call.reason.name : "ok")).join());
