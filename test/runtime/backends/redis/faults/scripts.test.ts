import { describe, expect, test } from "vitest";
import { aFrame, isWhole } from "../../../../support/frames.js";
import { range } from "../../../../support/recorder.js";
import { startRedis, type TestServer } from "../../../../support/servers/index.js";
import { describeWith } from "../../../../support/servers/suites.js";
import { type Client, join, outcomes, owned, rig, timesCalled } from "./rig.js";

const WITHOUT_FUNCTIONS = ["--user", "default", "on", "nopass", "~*", "&*", "+@all", "-function|load"];

/** Unawaited writes, some with large frames, each of which tells by its result when it took effect. */
async function expectWritesInOrder({ store, kv }: Client, server: TestServer) {
  const first = store.numbers.write([]);
  const calls = range(1, 10).map((n) =>
    Promise.all([store.numbers.append(n), kv.set("frame", aFrame(n)), kv.get("frame.id")]),
  );
  await first;
  expect(await Promise.all(calls)).toEqual(range(1, 10).map((n) => [n, true, n]));
  expect(await store.numbers.read()).toEqual(range(1, 10));
  expect(isWhole((await kv.get("frame")) as ReturnType<typeof aFrame>)).toBe(true);
  expect((await server.admin.keys("*")).sort()).toEqual(["frame", "frame&&&&metadata", "frame.image", "numbers"]);
}

for (const kind of ["plain", "json"] as const) {
  describeWith([kind, "local"], `losing the Lua on ${kind}`, () => {
    describe.each([
      { form: "a function library", args: [], used: "fcall", unused: "evalsha" },
      { form: "scripts", args: WITHOUT_FUNCTIONS, used: "evalsha", unused: "fcall" },
    ])("as $form", ({ args, used, unused }) => {
      test.each(["SCRIPT", "FUNCTION"])("after %s FLUSH, each write applies once and in order", async (command) => {
        const server = await owned(startRedis(kind, { args }));
        const client = await join(server.url);
        await server.call(command, "FLUSH");
        await expectWritesInOrder(client, server);
        expect([(await timesCalled(server, used)) > 0, await timesCalled(server, unused)]).toEqual([true, 0]);
        expect(client.statuses).toEqual([]);
      });

      test("after a restart, each write applies once and in order", async () => {
        const server = await owned(startRedis(kind, { args }));
        const client = await join(server.url);
        await server.kill();
        await client.becomes("reconnecting");
        await Promise.all([expectWritesInOrder(client, server), server.restart()]);
      });
    });

    test("a refused write is not sent again behind one that was accepted", async () => {
      const { server, proxy, near, far } = await rig({}, kind);
      await far.store.title.write("");
      await server.call("FUNCTION", "FLUSH");
      const { toClient } = proxy.link("calls");
      toClient.hold();
      const first = far.store.title.write("first");
      await expect.poll(() => toClient.backlog, { timeout: 20_000 }).toContain("Function not found");
      // Another client loads the library before the first one has heard that it was gone.
      await near.store.counter.write(1);
      const second = far.store.title.write("second");
      await expect.poll(() => near.store.title.read(), { timeout: 20_000 }).toBe("second");
      toClient.release();
      expect(await outcomes([first, second])).toEqual(["ConnectionError", "ok"]);
      expect(await far.store.title.read()).toBe("second");
    });
  });
}
