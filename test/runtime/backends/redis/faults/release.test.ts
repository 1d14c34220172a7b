import { getEventListeners } from "node:events";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { expect, test } from "vitest";
import { engineOf } from "../../../../../runtime/client/connection.js";
import { aFrame } from "../../../../support/frames.js";
import { range } from "../../../../support/recorder.js";
import { until } from "../../../../support/servers/index.js";
import { describeWith } from "../../../../support/servers/suites.js";
import { rig } from "./rig.js";

setFlagsFromString("--expose-gc");
const collectGarbage: () => void = runInNewContext("gc");

/** How many of the objects are still held, once that is no more than `allowed`. */
async function heldOf(refs: readonly WeakRef<object>[], allowed: number) {
  const held = () => refs.filter((ref) => ref.deref()).length;
  await until(() => {
    collectGarbage();
    return held() <= allowed;
  }, "the objects to be released").catch(() => {});
  return held();
}

describeWith(["json", "local"], "nothing is kept", () => {
  test("of the frames that a mirror has moved on from", async () => {
    const { near } = await rig();
    const refs: WeakRef<object>[] = [];
    await near.subscriber.rawImage.listen(({ image }) => void refs.push(new WeakRef(image.data.buffer)));
    for (const id of range(1, 100)) {
      await near.publisher.rawImage.publish(aFrame(id));
      await until(() => refs.length === id, "the frame");
    }
    // The current value, and what the loops that made it last held.
    expect(await heldOf(refs, 3)).toBeLessThanOrEqual(3);
  });

  test("of subscriptions that were closed, here or on the server", async () => {
    const { server, proxy, far } = await rig();
    const { signal } = new AbortController();
    const cycle = async (id: number) => {
      const subscription = await far.subscriber.cam({ id: id % 7 }).listen(() => {}, { signal });
      if (id % 50 === 0) proxy.cut();
      await subscription.close();
      return new WeakRef(subscription);
    };
    const refs = [];
    for (const round of range(0, 39)) refs.push(...(await Promise.all(range(round * 5, round * 5 + 4).map(cycle))));
    expect(await heldOf(refs, 0)).toBe(0);
    expect([getEventListeners(signal, "abort"), engineOf(far.redis).subscriptions.size]).toEqual([[], 0]);
    const onServer = async () => [await server.call("PUBSUB", "CHANNELS"), await server.call("PUBSUB", "NUMPAT")];
    await expect.poll(onServer, { timeout: 20_000 }).toEqual([[], 0]);
  });
});
