import { KeyValueStore, NDArray } from "reem-ts";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { type Backend, onBackends, SERVERS } from "../runtime/conformance/backends.js";
import { fleetOn, journal } from "../support/fleet.js";
import { aFrame } from "../support/frames.js";
import { range } from "../support/recorder.js";
import { until } from "../support/servers/index.js";
import { everythingRequired } from "../support/servers/strictness.js";
import { COMMIT, sourceOfRelease1, startRelease1 } from "./release-1.js";

// The package as it was released runs in a process of its own, on the same servers as this one.

const SHORT = 1000;
const LONG = 3_600_000;

const source = await sourceOfRelease1().catch((error: Error) => error);
const lack = source instanceof Error && `no source of commit ${COMMIT}: ${source.message}`;
if (lack && everythingRequired) throw new Error(`CI must not skip the tests beside release 0.1.0; ${lack}`);
if (lack) console.warn(`Skipping the tests beside release 0.1.0; ${lack}`);

const small = (n: number) => NDArray.from([n % 256, 1], "uint8");
/** Every third is too large to ride in a notification. */
const withScan = (n: number) => ({ n, scan: n % 3 === 0 ? aFrame(n).image : small(n) });
const JOBS = ["jobs", { queue: "a" }];

describe.skipIf(lack)(`release 0.1.0${lack ? ` (skipped, ${lack})` : ""}`, () => {
  let old: ReturnType<typeof startRelease1>;
  beforeAll(() => {
    old = startRelease1(source as string);
  });
  afterAll(() => old.stop());

  async function beside({ open }: Backend) {
    const sandbox = await open();
    await old.connect(sandbox.target, sandbox.prefix);
    return sandbox;
  }

  const oldHears = (count: number) =>
    until(async () => {
      const heard = await old.heard();
      return heard.updates.length >= count && heard;
    }, `${count} updates in release 0.1.0`);

  onBackends(SERVERS, "with a large member", (backend) => {
    test("is heard, and hears it, whichever of the two publishes", async () => {
      const { redis } = await beside(backend);
      const { publisher, subscriber } = fleetOn(redis);
      await publisher.drive.publish({ n: 1, note: "beside" });
      const mirror = await subscriber.drive.listen();
      await old.listen(["drive"]);
      const publishes = [
        (scan) => old.call(["publisher", "drive", "scan", "publish"], scan),
        (scan) => publisher.drive.scan.publish(scan),
      ];
      for (const [i, publish] of publishes.entries()) {
        const value = { n: 1, note: "beside", scan: aFrame(i + 1).image };
        await publish(value.scan);
        await expect.poll(() => mirror.value()).toEqual(value);
        expect((await oldHears(i + 1)).value).toEqual(value);
      }
    });
  });

  onBackends(SERVERS, "as a subscriber", (backend) => {
    test("gets every update of a channel with ttlMs and history, arrays included", async () => {
      const { redis, raw } = await beside(backend);
      const jobs = fleetOn(redis, LONG).publisher.jobs({ queue: "a" });
      await old.listen(JOBS);
      await Promise.all([
        ...range(1, 30).map((n) => jobs.publish(withScan(n))),
        jobs.n.publish(31),
        jobs.scan.delete(),
      ]);
      expect(await oldHears(32)).toEqual({
        updates: [
          ...range(1, 30).map((n) => ({ data: withScan(n), updatedPath: "jobs:a", missed: 0 })),
          { data: { ...withScan(30), n: 31 }, updatedPath: "jobs:a.n", missed: 0 },
          { data: { n: 31 }, updatedPath: "jobs:a.scan", missed: 0 },
        ],
        value: { n: 31 },
        errors: [],
      });
      expect(await raw("PTTL", ["jobs:a", "&&&&history"])).toBeGreaterThan(0);
    });

    test.each([
      ["history", JOBS, (publisher) => publisher.jobs({ queue: "a" })],
      ["no history", ["drive"], (publisher) => publisher.drive],
    ])("keeps its last value through a delete and an expiry, and carries on, with %s", async (_, route, nodeOf) => {
      const { redis, keys } = await beside(backend);
      const [lasting, brief] = [LONG, SHORT].map((ttlMs) => nodeOf(fleetOn(redis, ttlMs).publisher));
      await old.listen(route);
      await lasting.publish(withScan(1));
      await oldHears(1);
      await lasting.delete();
      expect([await keys(), (await old.heard()).value]).toEqual([[], withScan(1)]);

      await lasting.publish(withScan(2));
      await oldHears(2);
      await brief.publish(withScan(4));
      await until(async () => (await keys()).length === 0, "the keys to expire");
      expect((await oldHears(3)).value).toEqual(withScan(4));

      await lasting.publish(withScan(6));
      const { updates, errors } = await oldHears(4);
      expect([updates.map(({ data, missed }) => [data, missed]), errors]).toEqual([
        [1, 2, 4, 6].map((n) => [withScan(n), 0]),
        [],
      ]);
    });
  });

  onBackends(SERVERS, "as a publisher", (backend) => {
    const publish = (route, value) => old.call(["publisher", ...route, "publish"], value);

    // In a cluster it announces no new channel, so there only the scan can find the later member.
    test("is followed by all: a member that was there, and one that comes later", async () => {
      const { redis, errors } = await beside(backend);
      const { callback, updates } = journal();
      await publish(JOBS, withScan(0));
      const fleet = await fleetOn(redis).subscriber.jobs.all.listen(callback);
      expect(fleet.value()).toEqual([{ params: { queue: "a" }, data: withScan(0) }]);

      for (const n of range(1, 6)) for (const queue of ["a", "b"]) await publish(["jobs", { queue }], withScan(n));
      await until(() => updates.length >= 12, "every update");
      const of = (queue: string) => updates.filter(({ params }) => params.queue === queue).map(({ data }) => data);
      expect([of("a"), of("b"), fleet.missed, errors]).toEqual([
        range(1, 6).map(withScan),
        range(1, 6).map(withScan),
        0,
        [],
      ]);
    });

    test("gives positions to resume from, and the time of each publish", async () => {
      const node = fleetOn((await beside(backend)).redis).subscriber.jobs({ queue: "a" });
      const [first, second] = [journal(), journal()];
      const listening = await node.listen(first.callback);
      const start = Date.now();
      for (const n of range(1, 3)) await publish(JOBS, withScan(n));
      await until(() => first.updates.length === 3, "the first updates");
      await listening.close();
      for (const n of range(4, 6)) await publish(JOBS, withScan(n));
      const end = Date.now();

      await node.listen(second.callback, { after: first.updates[1].position });
      await until(() => second.updates.length >= 4, "the later updates");
      expect(second.updates.map(({ data, missed }) => [data, missed])).toEqual(
        range(3, 6).map((n) => [withScan(n), 0]),
      );
      const times = [start, ...[...first.updates, ...second.updates].map(({ publishedAt }) => publishedAt), end];
      expect(times.toSorted((a, b) => a - b)).toEqual(times);
    });

    test("is missed by the watchdog when it falls silent, though its value stays on the server", async () => {
      const { redis, raw, kv } = await beside(backend);
      const { status } = fleetOn(redis, SHORT).subscriber;
      const [one, all] = [journal(), journal()];
      const mirror = await status({ id: "r1" }).listen(one.callback, { onGone: one.onGone });
      const fleet = await status.all.listen(all.callback, { onGone: all.onGone });
      let n = 0;
      const isSeen = () => mirror.value() && fleet.get({ id: "r1" });
      await until(() => publish(["status", { id: "r1" }], { n: ++n }).then(isSeen), "both to see the robot");
      const before = [one.gone.length, all.gone.length];

      await until(() => one.gone.length > before[0] && all.gone.length > before[1] && !isSeen(), "both watchdogs");
      expect([one.gone.at(-1), all.gone.at(-1)]).toEqual([
        { reason: "expired" },
        { reason: "expired", params: { id: "r1" } },
      ]);
      // Less a few milliseconds, for the rounding of two clocks.
      expect(Date.now() - one.updates.at(-1).publishedAt).toBeGreaterThan(SHORT - 10);
      expect([await kv.get("status:r1"), await raw("PTTL", ["status:r1"])]).toEqual([{ n }, -1]);
    });
  });

  onBackends(SERVERS, "as a store", (backend) => {
    test("reads and edits a key with ttlMs, and renews nothing", async () => {
      const { redis, raw } = await beside(backend);
      const lease = fleetOn(redis, LONG).store.lease({ bin: 1 });
      const route = ["store", "lease", { bin: 1 }];
      await lease.write({ owner: "a", n: 1, log: [small(1), aFrame(2).image] });
      const moment = await raw("PEXPIRETIME", ["lease:1"]);
      expect(await old.call([...route, "read"])).toEqual({ owner: "a", n: 1, log: [small(1), aFrame(2).image] });
      await old.call([...route, "n", "increment"], 1);
      await old.call([...route, "log", "append"], small(3));
      expect(await lease.read()).toEqual({ owner: "a", n: 2, log: [small(1), aFrame(2).image, small(3)] });
      expect([await raw("PEXPIRETIME", ["lease:1"]), await raw("PTTL", ["lease:1", ".log[2]"])]).toEqual([moment, -1]);
      await lease.n.write(3);
      expect(await raw("PEXPIRETIME", ["lease:1", ".log[2]"])).toBe(await raw("PEXPIRETIME", ["lease:1"]));
    });

    test("leaves the arrays that it adds behind when such a key lapses, and no read shows them", async () => {
      const { redis, raw, keys } = await beside(backend);
      const lease = fleetOn(redis, LONG).store.lease({ bin: 1 });
      await lease.write({ owner: "a", log: [small(1)] });
      await old.call(["store", "lease", { bin: 1 }, "log", "append"], small(2));
      // Brings the moment forward, for the keys that have one.
      for (const key of await keys()) {
        const parts: [string, string] = ["lease:1", key.slice("lease:1".length)];
        if ((await raw("PTTL", parts)) !== -1) await raw("PEXPIREAT", parts, "1");
      }
      expect([await lease.exists(), await keys()]).toEqual([false, expect.arrayContaining(["lease:1.log[1]"])]);
      await lease.write({ owner: "b", log: [1, 2] });
      expect(await lease.read()).toEqual({ owner: "b", log: [1, 2] });
    });

    test.each(["auto", "text"] as const)("takes turns at a key with hundreds of arrays (%s)", async (documents) => {
      const { connect, raw, keys } = await beside(backend);
      const kv = new KeyValueStore(await connect({ documents }));
      const model: Record<string, unknown> = Object.fromEntries(range(1, 300).map((n) => [`s${n}`, small(n)]));
      const isText = documents === "text" || backend.kind === "plain";
      const hasDigest = async () => isText && String(await raw("GET", ["k", "&&&&metadata"])).includes('"digest"');
      const writers = [
        { set: (path, value) => old.call(["kv", "set"], path, value), leavesDigest: false },
        { set: (path, value) => kv.set(path, value), leavesDigest: isText },
      ];
      await kv.set("k", model);
      expect(await hasDigest()).toBe(isText);

      for (const turn of range(0, 5)) {
        const { set, leavesDigest } = writers[turn % 2];
        // An array becomes a number and another is made, so that the list changes and its length does not.
        const edits = { [`s${100 + turn}`]: turn, [`t${100 + turn}`]: small(turn), s1: small(50 + turn) };
        for (const [name, value] of Object.entries(edits)) await set(`k.${name}`, value);
        Object.assign(model, edits);
        expect(await hasDigest()).toBe(leavesDigest);
        for (const [name, value] of Object.entries(edits))
          expect([await kv.get(`k.${name}`), await old.call(["kv", "get"], `k.${name}`)]).toEqual([value, value]);
        expect([await kv.get("k"), await old.call(["kv", "get"], "k")]).toEqual([model, model]);
      }
      expect((await keys()).length).toBe(302);
    });
  });
});
