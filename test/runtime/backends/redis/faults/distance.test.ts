import { expect, test } from "vitest";
import { z } from "zod";
import { until } from "../../../../support/servers/index.js";
import { describeWith } from "../../../../support/servers/suites.js";
import { storeOf } from "../../../client/operations.js";
import { rig } from "./rig.js";

describeWith(["json", "plain"], "a client that is far from the server", () => {
  test.each(["json", "plain"])(
    "gets its turn at a refined object that near ones never leave alone (%s)",
    async (kind) => {
      const { server, proxy, near, far } = await rig({ timeoutMs: 5000 }, kind);
      const schema = z.object({ speed: z.int(), estop: z.boolean() }).refine(({ speed }) => speed >= 0);
      const [here, there] = [near, far].map(({ redis }) => storeOf(redis, schema).k);
      await here.write({ speed: 0, estop: false });
      const { toServer, toClient } = proxy.link("calls");
      toServer.delayMs = toClient.delayMs = 20;

      let [writes, tries, isDone] = [0, 0, false];
      const hammer = (async () => {
        while (!isDone) await here.speed.write(++writes);
      })();
      try {
        await there.estop.write(true);
        await there.estop.update((estop) => ++tries < 0 || estop);
      } finally {
        isDone = true;
        await hammer;
      }
      expect(tries).toBeLessThanOrEqual(4);
      expect(await here.read()).toEqual({ speed: writes, estop: true });
      await until(async () => (await server.admin.keys("*")).length === 1, "the last claim to go");
    },
  );

  test("sends edits under a default without waiting for the replies to earlier ones", async () => {
    const { proxy, near, far } = await rig();
    const schema = z.object({ n: z.int() }).default({ n: 0 });
    const { toClient } = proxy.link("calls");
    toClient.hold();
    const edits = Array.from({ length: 50 }, () => storeOf(far.redis, schema).k.n.increment(1));
    await until(async () => (await storeOf(near.redis, schema).k.n.read()) === 50, "all the edits to arrive");
    toClient.release();
    expect(await Promise.all(edits)).toEqual(edits.map((_, i) => i + 1));
  });
});
