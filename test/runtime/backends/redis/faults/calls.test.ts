import { ConnectionError, LimitError, NDArray, OutcomeUnknownError } from "reem-ts";
import { expect, test } from "vitest";
import { MAX_OFFLINE_CALLS } from "../../../../../runtime/values/limits.js";
import { aFrame, isWhole } from "../../../../support/frames.js";
import { range } from "../../../../support/recorder.js";
import { until } from "../../../../support/servers/index.js";
import { describeWith } from "../../../../support/servers/suites.js";
import { aRobot } from "../../../conformance/backends.js";
import { failure, outcomes, rig, SHORT_TIMEOUT, timesCalled } from "./rig.js";

describeWith(["json", "local"], "a lost reply", () => {
  test("an increment is applied once, and rejects without waiting for the timeout", async () => {
    const { proxy, near, far } = await rig({ timeoutMs: 600_000 });
    await far.store.counter.write(0);
    proxy.dropReplyTo("counter");
    const error = await failure(far.store.counter.increment(1));
    expect(error).toBeInstanceOf(OutcomeUnknownError);
    expect(error.message).toMatch(/^counter: lost the connection to 127.0.0.1:\d+ .* may or may not have happened$/);
    expect(await far.store.counter.increment(10)).toBe(11);
    expect(await near.store.counter.read()).toBe(11);
  });

  test("a read is made again", async () => {
    const { proxy, far } = await rig();
    await far.store.counter.write(7);
    proxy.dropReplyTo("counter");
    expect(await far.store.counter.read()).toBe(7);
    expect(proxy.dials).toBe(2);
  });

  test("a read is not made again if it could then see a later write", async () => {
    const { proxy, far } = await rig();
    await far.store.counter.write(1);
    proxy.dropReplyTo("counter");
    const calls = [far.store.counter.read(), far.store.counter.write(2), far.store.counter.read()];
    expect(await outcomes(calls)).toEqual(["ConnectionError", "OutcomeUnknownError", "ok"]);
    expect(await calls[2]).toBe(2);
  });

  test("an update is not run again once its write has gone out", async () => {
    const { proxy, far } = await rig();
    await far.store.counter.write(0);
    proxy.dropReplyTo("guards");
    await expect(far.store.counter.update((n) => n + 1)).rejects.toThrow(OutcomeUnknownError);
    expect(await far.store.counter.read()).toBe(1);
  });

  test("a frame that is cut off halfway leaves the old one, and no staging key", async () => {
    const { server, proxy, far } = await rig();
    await far.kv.set("frame", aFrame(1));
    const keys = (await server.admin.keys("*")).sort();
    proxy.dropReplyTo("MULTI");
    await expect(far.kv.set("frame", aFrame(2, 20_000))).rejects.toThrow(OutcomeUnknownError);
    const frame = (await far.kv.get("frame")) as ReturnType<typeof aFrame>;
    expect([frame.id, isWhole(frame)]).toEqual([1, true]);
    expect((await server.admin.keys("*")).sort()).toEqual(keys);
  });
});

describeWith(["json", "local"], "a silent link", () => {
  test("the heartbeat finds it with no call pending, and the mirror recovers", async () => {
    const { proxy, near, far } = await rig(SHORT_TIMEOUT);
    const mirror = await far.subscriber.level.listen();
    proxy.silence();
    await near.publisher.level.publish(1);
    await far.becomes("reconnecting");
    await until(() => !mirror.live, "the mirror to notice");
    expect(far.statuses[0]?.[1]?.message).toBe("the server was silent for 1500 ms");
    proxy.heal();
    await until(() => mirror.live && mirror.value() === 1, "the mirror to recover");
  });

  test("calls time out", async () => {
    const { proxy, far } = await rig(SHORT_TIMEOUT);
    proxy.silence();
    expect(await outcomes([far.store.counter.write(1), far.store.counter.read()])).toEqual([
      "OutcomeUnknownError",
      "ConnectionError",
    ]);
  });

  test("a write that is stuck in it cannot land after a later one", async () => {
    const { proxy, near, far } = await rig(SHORT_TIMEOUT);
    const stuck = proxy.link("calls");
    stuck.hold();
    await expect(far.store.title.write("stale")).rejects.toThrow(OutcomeUnknownError);
    await far.becomes("connected");
    await far.store.title.write("fresh");
    expect(stuck.toServer.backlog).toContain("stale");
    stuck.release();
    await stuck.closed;
    expect(await near.store.title.read()).toBe("fresh");
  });

  test("a stalled event loop is not taken for one", async () => {
    const { far } = await rig(SHORT_TIMEOUT);
    const writing = far.store.counter.write(1);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, SHORT_TIMEOUT.timeoutMs * 1.5);
    expect(await writing).toBe(true);
    expect(far.statuses).toEqual([]);
  });
});

describeWith(["json", "local"], "while the server is away", () => {
  test("the status tells of each change once, with the cause", async () => {
    const { server, near } = await rig();
    await server.kill();
    await near.becomes("reconnecting");
    await server.restart();
    await near.becomes("connected");
    await near.redis.close();
    expect(near.statuses).toEqual([
      ["reconnecting", expect.objectContaining({ message: expect.stringMatching(/closed the connection|ECONNRESET/) })],
      ["connected", undefined],
      ["closed", undefined],
    ]);
  });

  test("redialling backs off", async () => {
    const { proxy, far } = await rig();
    const start = performance.now();
    proxy.block();
    await until(() => proxy.dials > 6, "six attempts");
    // The shortest that five pauses can be: half of 50 + 100 + 200 + 400 + 800 ms.
    expect(performance.now() - start).toBeGreaterThan(750);
    expect(far.redis.status).toBe("reconnecting");
  });

  test("calls wait, and then take effect in order", async () => {
    const { proxy, far } = await rig();
    const { numbers } = far.store;
    proxy.block();
    await far.becomes("reconnecting");
    const calls = [numbers.write([1]), numbers.append(2), numbers.read(), numbers.update((list) => [...list, 3])];
    const last = numbers.append(4);
    proxy.heal();
    expect(await Promise.all([...calls, last])).toEqual([true, 2, [1, 2], [1, 2, 3], 4]);
  });

  test("a call that was rejected is never sent, and its error names its own path", async () => {
    const { server, proxy, far } = await rig(SHORT_TIMEOUT);
    const { robot } = far.store;
    await robot.write(aRobot());
    const writes = await timesCalled(server, "fcall");
    proxy.block();
    await far.becomes("reconnecting");
    const start = performance.now();
    const first = failure(far.store.counter.write(1));
    const queued = range(1, 30).map(() => failure(robot.pose.x.update((x) => x + 1)));
    const last = failure(robot.name.write("r2"));
    const errors = await Promise.all([first, ...queued, last]);
    // One timeout after another would take 30 of them.
    expect(performance.now() - start).toBeLessThan(SHORT_TIMEOUT.timeoutMs * 10);
    expect(errors.filter((error) => !(error instanceof ConnectionError))).toEqual([]);
    expect((await first).message).toMatch(/^counter: .*no connection within 1500 ms \(.+\); nothing was written$/);
    expect(await last).toMatchObject({ path: "robot" });

    proxy.heal();
    await far.becomes("connected");
    expect(await robot.read()).toEqual(aRobot());
    expect(await timesCalled(server, "fcall")).toBe(writes);
  });

  test("a call behind one that timed out has its own time to wait", async () => {
    const { proxy, far } = await rig({ timeoutMs: 4000, redis: { retryStrategy: () => 50 } });
    proxy.block();
    await far.becomes("reconnecting");
    const start = performance.now();
    const early = failure(far.store.counter.update((n) => n + 1));
    await until(() => performance.now() - start > 3000, "most of the timeout");
    const late = outcomes([far.store.counter.write(5)]);
    expect(await early).toBeInstanceOf(ConnectionError);
    proxy.heal();
    expect(await late).toEqual(["ok"]);
  });

  test.each(["sent straight away", "behind an update"])("the queue of calls %s is bounded", async (kind) => {
    const { proxy, far } = await rig({ timeoutMs: 50_000 });
    const { counter } = far.store;
    await counter.write(0);
    proxy.block();
    await far.becomes("reconnecting");
    const ahead = kind === "behind an update" && counter.update((n) => n);
    const calls = range(1, MAX_OFFLINE_CALLS).map(() => counter.increment(1));
    await expect(counter.increment(1)).rejects.toThrow(LimitError);
    proxy.heal();
    await ahead;
    expect(await Promise.all(calls)).toEqual(range(1, MAX_OFFLINE_CALLS));
    expect(await counter.read()).toBe(MAX_OFFLINE_CALLS);
  });

  test("the queue is bounded in bytes too", async () => {
    const { proxy, far } = await rig();
    proxy.block();
    await far.becomes("reconnecting");
    const array = NDArray.zeros("uint8", [64 * 2 ** 20]);
    const calls = outcomes(range(1, 9).map(() => far.store.array.write(array)));
    await far.redis.close();
    expect(await calls).toEqual([...Array(8).fill("ConnectionError"), "LimitError"]);
  });
});
