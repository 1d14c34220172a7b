import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join as joinPath } from "node:path";
import { inspect } from "node:util";
import { ConnectionError, type ConnectOptions, type ConnectTarget, connect, NDArray } from "reem-ts";
import { expect, onTestFinished, test } from "vitest";
import { aFrame, isWhole } from "../../../../support/frames.js";
import { freePort, startRedis, until } from "../../../../support/servers/index.js";
import { describeWith } from "../../../../support/servers/suites.js";
import { makeCertificate } from "./certificate.js";
import { FaultyProxy } from "./proxy.js";
import { type Client, failure, join, outcomes, owned, SHORT_TIMEOUT, timesCalled } from "./rig.js";

const SECRET = "s3cret";
const PASSWORD = `${SECRET}/@:#?%é`;
const ENCODED = encodeURIComponent(PASSWORD);
const ROBOT = ["--user", "robot", "on", `>${PASSWORD}`, "~*", "&*", "+@all"];

async function temporaryDir() {
  const dir = await mkdtemp(joinPath(tmpdir(), "reem-"));
  onTestFinished(() => rm(dir, { recursive: true, force: true }));
  return dir;
}

async function startTlsRedis() {
  const { ca, args } = await makeCertificate(await temporaryDir());
  const port = await freePort();
  const server = await owned(startRedis("plain", { args: [...ROBOT, ...args, "--tls-port", String(port)] }));
  return { server, ca, port };
}

/** Uses both sockets, before and after they have been dialled again. */
async function expectToWork({ publisher, subscriber, statuses }: Client, cut: () => Promise<unknown>) {
  const mirror = await subscriber.rawImage.listen();
  await publisher.rawImage.publish(aFrame(1));
  await until(() => mirror.value()?.id === 1, "the first frame");
  await cut();
  await until(() => statuses.length === 2, "the reconnection");
  await publisher.rawImage.publish(aFrame(2));
  await until(() => mirror.value()?.id === 2, "the second frame");
  expect(isWhole(mirror.value() as ReturnType<typeof aFrame>)).toBe(true);
}

function expectNoSecret(error: Error | undefined) {
  expect(inspect(error, { depth: Infinity, showHidden: true })).not.toContain(SECRET);
}

/** With a timeout longer than the test's own, so that it passes only if it does not wait. */
async function expectRefusal(target: ConnectTarget, cause: RegExp, options: ConnectOptions = {}) {
  const error = await failure(connect(target, { timeoutMs: 600_000, ...options }));
  expect(error).toBeInstanceOf(ConnectionError);
  expect(error.message).toMatch(cause);
  expectNoSecret(error);
}

describeWith(["plain", "local"], "a URL", () => {
  test("gives a user, a password and a database", async () => {
    const server = await owned(startRedis("plain", { args: ROBOT }));
    const client = await join(`redis://robot:${ENCODED}@127.0.0.1:${server.port}/5`);
    await expectToWork(client, () => server.call("CLIENT", "KILL", "USER", "robot"));
    expect((await server.admin.info("keyspace")).match(/db\d+/g)).toEqual(["db5"]);
    expect(inspect(client, { depth: Infinity, showHidden: true })).not.toContain(SECRET);
  });

  test("gives a password alone, or is a bare host", async () => {
    const server = await owned(startRedis("plain", { args: ["--requirepass", PASSWORD] }));
    await (await join(`redis://:${ENCODED}@127.0.0.1:${server.port}`)).store.counter.write(1);
    const bare = await join(`127.0.0.1:${server.port}`, { redis: { password: PASSWORD } });
    expect(await bare.store.counter.read()).toBe(1);
  });

  test("asks for TLS, and the certificate is checked", async () => {
    const { server, ca, port } = await startTlsRedis();
    const url = `rediss://robot:${ENCODED}@127.0.0.1:${port}`;
    await expectRefusal(url, /self.signed certificate/);
    await expectRefusal(url.replace("rediss", "redis"), /closed the connection|ECONNRESET/);
    const client = await join(url, { redis: { tls: { ca } } });
    await expectToWork(client, () => server.call("CLIENT", "KILL", "USER", "robot"));
  });

  test.each(["redis", "rediss"])("over %s, a slow upload is not taken for silence", async (scheme) => {
    const { server, ca, port } = await startTlsRedis();
    const proxy = await owned(FaultyProxy.start(scheme === "redis" ? server : { host: server.host, port }));
    const options = { timeoutMs: 2000, redis: scheme === "redis" ? {} : { tls: { ca } } };
    const { store } = await join(`${scheme}://127.0.0.1:${proxy.port}`, options);
    const link = proxy.link("calls");
    link.isSlow = true;
    const start = performance.now();
    const writing = outcomes([store.array.write(NDArray.zeros("uint8", [64 * 2 ** 20]))]);
    await until(() => performance.now() - start > 3500, "more than the timeout");
    link.isSlow = false;
    expect(await writing).toEqual(["ok"]);
  });

  test("names a Unix socket", async () => {
    const path = joinPath(await temporaryDir(), "a b.sock");
    const server = await owned(startRedis("plain", { args: [...ROBOT, "--unixsocket", path] }));
    const client = await join(`unix://robot:${ENCODED}@${encodeURI(path)}?db=2`);
    await expectToWork(client, () => server.call("CLIENT", "KILL", "USER", "robot"));
    expect((await server.admin.info("keyspace")).match(/db\d+/g)).toEqual(["db2"]);
    expect(await (await join(path, { redis: { db: 2 } })).kv.get("raw_image.id")).toBe(2);
  });

  test("a Unix socket's client ends nobody else's connection when it returns to a restarted server", async () => {
    const path = joinPath(await temporaryDir(), "redis.sock");
    const server = await owned(startRedis("plain", { args: ["--unixsocket", path] }));
    const { statuses } = await join(path);
    await server.restart();
    await until(() => statuses.length === 2, "the reconnection");
    // All of them have the same address, and the ids start again.
    expect(await timesCalled(server, "client\\|kill")).toBe(0);
  });
});

describeWith(["plain", "local"], "connecting fails at once, with the cause and without the password", () => {
  test("where nothing listens", async () => {
    const server = await owned(startRedis("plain"));
    await server.kill();
    const { host, port } = server;
    const url = `redis://robot:${SECRET}@${host}:${port}`;
    await expectRefusal(url, new RegExp(`^cannot connect to ${host}:${port}: connect ECONNREFUSED`));
    await expectRefusal({ cluster: [url] }, /^cannot connect to the cluster at .*ECONNREFUSED/);
    await expectRefusal(
      { sentinels: [url], name: "reem" },
      /^cannot connect to master reem .*: no sentinel gave the master's address/,
    );
    await expectRefusal(`unix://:${SECRET}@${server.dir}/none.sock`, /ENOENT/);
  });

  test("where the server says no", async () => {
    const server = await owned(startRedis("plain", { args: [...ROBOT, "--requirepass", "other"] }));
    const at = `127.0.0.1:${server.port}`;
    await expectRefusal(`redis://robot:${SECRET}@${at}`, /WRONGPASS/);
    await expectRefusal(`redis://:${SECRET}@${at}`, /WRONGPASS/);
    await expectRefusal(at, /NOAUTH/);
    await expectRefusal(`redis://robot:${ENCODED}@${at}/99`, /DB index is out of range/);
    await expectRefusal({ cluster: [`redis://robot:${ENCODED}@${at}`] }, /cluster support disabled/);
  });

  test("where the server quotes the password back", async () => {
    const server = await owned(startRedis("plain", { args: ["--rename-command", "AUTH", ""] }));
    const url = `redis://robot:${SECRET}@127.0.0.1:${server.port}`;
    await expectRefusal(url, /unknown command 'auth'/);
    await expectRefusal({ sentinels: [url], name: "reem" }, /unknown command 'auth'/);
  });

  test("where the URL is mistyped", async () => {
    const server = await owned(startRedis("plain"));
    const at = `127.0.0.1:${server.port}`;
    for (const password of [`${SECRET}#1`, `${SECRET}/1`, `${SECRET}?1`, `${SECRET}%`]) {
      await expectRefusal(`redis://robot:${password}@${at}`, /percent-encode/);
    }
    await expectRefusal(`http://robot:${SECRET}@${at}`, /must start with redis:/);
    await expectRefusal(`redis://${at}/${SECRET}`, /database in the URL must be a number/);
    await expectRefusal({ cluster: [`${at}/1`] }, /only database 0/);
    await expectRefusal({ cluster: [] }, /list of nodes is empty/);
  });

  test("or after the timeout, where nothing answers", async () => {
    const proxy = await owned(FaultyProxy.start(await owned(startRedis("plain"))));
    proxy.silence();
    await expectRefusal(`redis://:${SECRET}@127.0.0.1:${proxy.port}`, /no answer within 1500 ms/, SHORT_TIMEOUT);
  });

  test("and a password that stops working is the cause of later calls' errors", async () => {
    const server = await owned(startRedis("plain", { args: ROBOT }));
    const client = await join(`redis://robot:${ENCODED}@127.0.0.1:${server.port}`, SHORT_TIMEOUT);
    await server.call("ACL", "SETUSER", "robot", "off");
    await server.call("CLIENT", "KILL", "USER", "robot");
    await client.becomes("reconnecting");
    const error = await failure(client.store.counter.write(1));
    expect(error.message).toMatch(/no connection within 1500 ms \(WRONGPASS/);
    expectNoSecret(error);
  });
});
