import { PublishSpace } from "reem-ts";
import { expect, test } from "vitest";
import { aFrame } from "../../support/frames.js";
import { startRedis } from "../../support/servers/index.js";
import { describeWith } from "../../support/servers/suites.js";
import { join, owned } from "../backends/redis/faults/rig.js";
import { check } from "./check.js";
import { Journal } from "./journal.js";
import { Observer } from "./observer.js";
import { prepare, Workload } from "./workload.js";

describeWith(["json"], "the soak's checker", () => {
  test("finds each kind of damage that is done on purpose", async () => {
    const server = await owned(startRedis("json"));
    const { redis, kv, errors } = await join(server.url);
    await prepare(redis);
    const journal = new Journal();
    const observers = [await Observer.start(redis, false)];
    await new Workload(redis, 1, 1, journal.record).run(200);
    const verdict = async (patienceMs: number) =>
      check({ journal, observers, redis, errors, keys: await server.admin.keys("*"), patienceMs });
    expect(await verdict(20_000)).toEqual({});

    journal.record({ tag: "2:1", kind: "append", outcome: "ok" });
    journal.record({ tag: "2:2", kind: "append", outcome: "ConnectionError" });
    journal.record({ tag: "2:5", kind: "command", outcome: "ok" });
    journal.record({ tag: "2:6", kind: "read", outcome: "NotFoundError" });
    await kv.at("ledger:a").append("2:2", "2:4", "2:3", "2:4");
    await kv.set("parcel", { id: 3, parts: { 0: aFrame(4).image } });
    await server.admin.hset("parcel&&&&stage:0", "arr", "");
    await new PublishSpace(redis).at("camera").at("tag").publish("unrecorded");
    await kv.set("command.tag", "unpublished");
    await expect.poll(() => observers[0]?.mirrors.camera.at("tag").read(), { timeout: 20_000 }).toBe("unrecorded");
    expect(await verdict(1000)).toEqual({
      lost: ["2:1"],
      resurrected: ["2:2"],
      reordered: ["2:3"],
      doubled: ["2:4"],
      gaps: ["lost 2:5"],
      unexplained: ["NotFoundError"],
      torn: ["parcel"],
      orphans: ["parcel&&&&stage:0"],
      miscounted: [expect.any(String)],
      diverged: ["command of observer 0"],
    });
  });
});
