import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join as joinPath } from "node:path";
import { setImmediate } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { freePort, startCluster, startRedis } from "../../../../support/servers/index.js";
import { binaryOf, startLocalServer } from "../../../../support/servers/local-server.js";
import { describeWith } from "../../../../support/servers/suites.js";
import { makeCertificate } from "./certificate.js";
import { join, owned } from "./rig.js";

const timeoutMs = 1000;

/** Starts something, lets it run for some turns of the event loop, and then blocks for longer than the timeout. */
async function acrossStall(start, turns = 0) {
  const started = start();
  started.catch(() => {});
  for (let turn = 0; turn < turns; turn++) await setImmediate();
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, timeoutMs + 100);
  return started;
}

async function expectToWork(target, options = {}, turns = 0) {
  const { subscriber } = await acrossStall(() => join(target, { timeoutMs, ...options }), turns);
  const mirror = await acrossStall(() => subscriber.command.listen(), turns);
  expect(mirror.live).toBe(true);
}

describeWith(["plain", "local"], "synchronous work does not use up the timeout", () => {
  test("of connecting and of the first listen", async () => {
    await expectToWork((await owned(startRedis("plain"))).url);
  });

  test("over TLS, nor ioredis's own connectTimeout", async () => {
    const dir = await mkdtemp(joinPath(tmpdir(), "reem-tls-"));
    onTestFinished(() => rm(dir, { recursive: true }));
    const [{ ca, args }, port] = [await makeCertificate(dir), await freePort()];
    await owned(startRedis("plain", { args: [...args, "--tls-port", String(port)] }));
    await expectToWork(`rediss://127.0.0.1:${port}`, { redis: { tls: { ca }, connectTimeout: 500 } }, 1);
  });

  test("of a cluster", async () => {
    await expectToWork({ cluster: (await owned(startCluster("plain"))).seeds });
  });

  test("of the only sentinel", async () => {
    const master = await owned(startRedis("plain"));
    const config = `sentinel monitor reem ${master.host} ${master.port} 2`;
    const sentinel = await owned(startLocalServer(await binaryOf("plain"), { config, args: ["--sentinel"] }));
    await expectToWork({ sentinels: [sentinel.url], name: "reem" }, {}, 1);
  });

  test("of a call that waits for a reconnection", async () => {
    const server = await owned(startRedis("plain"));
    let wasLost = () => {};
    const lost = new Promise((resolve) => {
      wasLost = resolve;
    });
    const { store } = await join(server.url, { timeoutMs, onStatus: wasLost });
    const killed = server.call("CLIENT", "KILL", "TYPE", "normal");
    await lost;
    expect(await acrossStall(() => store.counter.write(1), 1)).toBe(true);
    await killed;
  });
});
