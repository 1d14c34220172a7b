import { createInterface } from "node:readline";
import type { ConnectTarget } from "reem-ts";
import { expect, test } from "vitest";
import { aFrame } from "../../../../support/frames.js";
import { range } from "../../../../support/recorder.js";
import {
  ownerOf,
  startCluster,
  startRedis,
  startSentinel,
  type TestServer,
  until,
} from "../../../../support/servers/index.js";
import { describeWith } from "../../../../support/servers/suites.js";
import { startProgram } from "./program.js";
import { FaultyProxy } from "./proxy.js";
import { join, owned } from "./rig.js";

/** Longer than a test may take, so that a timer or a socket that outlives `close` fails it. */
const NEVER_MS = 600_000;
const ALL_REJECTED = "ConnectionError,ConnectionError,ConnectionError";

async function startClient(target: ConnectTarget, timeoutMs = NEVER_MS) {
  const program = startProgram(new URL("client-main.ts", import.meta.url), JSON.stringify([target, timeoutMs]));
  const { child, ended } = await owned(Promise.resolve(program));
  const lines: string[] = [];
  createInterface({ input: child.stdout }).on("line", (line) => lines.push(line));
  const says = (start: string) => until(() => lines.some((line) => line.startsWith(start)), `"${start}"`, 40_000);
  await says("ready");
  return {
    child,
    lines,
    says,
    /** Resolves, once it has exited by itself, to how its last calls ended. */
    async close() {
      child.stdin.end();
      expect(await ended).toBe(0);
      return lines.at(-1);
    },
  };
}

describeWith(["json", "local"], "the process exits after close()", () => {
  test("with the server there, once its calls have finished", async () => {
    const client = await startClient((await owned(startRedis("json"))).url);
    expect(await client.close()).toBe("ok,ok,ok");
  });

  test("with the server stopped", async () => {
    const server = await owned(startRedis("json"));
    const client = await startClient(server.url);
    await server.kill();
    await client.says("reconnecting");
    expect(await client.close()).toBe(ALL_REJECTED);
  });

  test("while it is dialling a server that does not answer", async () => {
    const proxy = await owned(FaultyProxy.start(await owned(startRedis("json"))));
    const client = await startClient(proxy.url);
    proxy.silence();
    proxy.cut();
    await client.says("reconnecting");
    await until(() => proxy.dials >= 4, "both sockets to be dialled");
    expect(await client.close()).toBe(ALL_REJECTED);
  });

  test("on a link that has gone silent unnoticed", async () => {
    const proxy = await owned(FaultyProxy.start(await owned(startRedis("json"))));
    const client = await startClient(proxy.url, 2000);
    proxy.silence();
    expect(await client.close()).toBe("OutcomeUnknownError,ConnectionError,ConnectionError");
  });

  test.each(["one primary", "every node"])("with %s of a cluster stopped", async (which) => {
    const { nodes, seeds } = await owned(startCluster("json"));
    const client = await startClient({ cluster: seeds });
    const doomed = which === "every node" ? nodes : [await ownerOf(nodes, "{counter}")];
    await Promise.all(doomed.map((node) => node.kill()));
    await client.says("reconnecting");
    expect(await client.close()).toBe(ALL_REJECTED);
  });

  test("behind Sentinel, with everything there and with nothing", async () => {
    const { sentinels, name, stop } = await owned(startSentinel("json"));
    const [early, late] = await Promise.all([startClient({ sentinels, name }), startClient({ sentinels, name })]);
    expect(await early.close()).toBe("ok,ok,ok");
    await stop();
    await late.says("reconnecting");
    expect(await late.close()).toBe(ALL_REJECTED);
  });
});

describeWith(["json", "local"], "a paused subscriber, on a server that keeps 1 MB for it", () => {
  async function whilePaused(publish: (server: TestServer) => Promise<void>, last: number) {
    const server = await owned(startRedis("json"));
    await server.call("CONFIG", "SET", "client-output-buffer-limit", "pubsub 1mb 0 0");
    const client = await startClient(server.url);
    client.child.kill("SIGSTOP");
    await publish(server);
    const subscribers = String(await server.call("CLIENT", "LIST", "TYPE", "pubsub"));
    client.child.kill("SIGCONT");
    await client.says(`frame ${last} `);
    const frames = client.lines.filter((line) => line.startsWith("frame")).map((line) => line.split(" "));
    expect(frames.filter(([, , whole]) => whole !== "true")).toEqual([]);
    expect(frames.reduce((sum, [, , , missed]) => sum + 1 + Number(missed), 0)).toBe(last);
    return { subscribers, frames };
  }

  const publishing = (count: number, height: number) => async (server: TestServer) => {
    const { publisher } = await join(server.url);
    for (const id of range(1, count)) await publisher.rawImage.publish(aFrame(id, height));
  };

  test("costs the server nothing for 100 camera frames, and ends on the last", async () => {
    const { subscribers, frames } = await whilePaused(publishing(100, 960), 100);
    expect(subscribers).toMatch(/ omem=0 /);
    expect(frames).toEqual([["frame", "100", "true", "99"]]);
  });

  test("is dropped when the frames are small enough to be sent, and still ends on the last", async () => {
    const { subscribers } = await whilePaused(publishing(1000, 60), 1000);
    expect(subscribers).toBe("");
  });
});
