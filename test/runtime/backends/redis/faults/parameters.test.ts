import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join as joinPath } from "node:path";
import { inspect } from "node:util";
import { ConnectionError, type ConnectTarget } from "reem-ts";
import { expect, onTestFinished, test } from "vitest";
import { parseEndpoint } from "../../../../../runtime/backends/redis/endpoint.js";
import { freePort, startRedis } from "../../../../support/servers/index.js";
import { describeWith } from "../../../../support/servers/suites.js";
import { makeCertificate } from "./certificate.js";
import { join, owned, timesCalled } from "./rig.js";

const SECRET = "s3cret";

// The tables only parse. Nothing is dialled.
test.each([
  ["redis://h?tls=true", { tls: { servername: "h" } }],
  ["redis://h?SSL=True", { tls: { servername: "h" } }],
  ["h:7000?tls", { port: 7000, tls: { servername: "h" } }],
  ["rediss://h?ssl=1&ssl_cert_reqs=CERT_REQUIRED", { tls: { rejectUnauthorized: true } }],
  ["rediss://h?ssl_cert_reqs=none", { tls: { rejectUnauthorized: false } }],
  ["rediss://h?skip_verify=true", { tls: { rejectUnauthorized: false } }],
  ["rediss://h?verifyPeer=NONE", { tls: { rejectUnauthorized: false } }],
  ["redis://h?username=u&password=p%40", { username: "u", password: "p@" }],
  ["unix:///r.sock?user=u&pass=p&db=2", { path: "/r.sock", username: "u", password: "p", db: 2 }],
  ["redis://h?database=3", { db: 3 }],
  ["redis://h/3?db=3", { db: 3 }],
  ["redis://h?family=6", { family: 6 }],
])("%s is honoured", (url, wanted) => {
  expect(parseEndpoint(url, {}).options).toMatchObject(wanted);
});

test.each([
  "socket_timeout=5&socket_connect_timeout=1&socket_keepalive=true&health_check_interval=30&decode_responses=True",
  "dial_timeout=3s&pool_size=10&max_retries=2&conn_max_idle_time=1m&client_name=arm&protocol=3",
  "connectTimeout=100&connectionName=arm&lazyConnect=true&maxRetriesPerRequest=1&enableReadyCheck=false",
  "timeout=10s&clientName=arm&libraryName=x&app=report&transport_note=&",
  "tls=false&read_only=false&cluster=no&password=&skip_verify=true",
])("?%s changes nothing", (query) => {
  expect(parseEndpoint(`redis://h?${query}`, {}).options).toEqual({ host: "h", port: 6379 });
});

const at = `redis://u:${SECRET}@h`;

test.each<[unknown, RegExp]>([
  [`${at}?tls=maybe`, /"tls".*true or false/],
  [`${at.replace("redis", "rediss")}?tls=false`, /TLS.*twice/],
  [`${at}?ssl_cert_reqs=required`, /rediss:/],
  [`${at}?ssl_ca_certs=/ca.pem`, /"ssl_ca_certs".*redis\.tls/],
  [`${at}?tls.servername=x`, /redis\.tls/],
  [`${at}?scheme=tls`, /rediss:/],
  [`${at}?password=other`, /password.*twice/],
  [`${at}/1?db=2`, /database.*twice/],
  [`${at}?db=1&db=2`, /database.*twice/],
  [`${at}?host=other`, /"host".*host:port/],
  [`${at}?port=7000`, /"port"/],
  [`${at}?path=/r.sock`, /"path"/],
  [`${at}?addr=other:7000`, /"addr"/],
  [`${at}?family=5`, /4 or 6/],
  [`${at}?sentinelMasterId=m`, /sentinels: /],
  [`${at}?master_name=m`, /sentinels: /],
  [`${at}?cluster=true`, /cluster: /],
  [`${at}?read_only=true`, /replica/],
  [`${at}?defaultDatabase=2`, /redis:\/\/host:port\/2/],
  [`${at}?keyPrefix=lab:`, /`prefix`/],
  [`redis://h?auth_token=${SECRET}`, /user:password@/],
  [`redis://h?password=a&ssl${SECRET}`, /a parameter/],
  ["unix://run/redis.sock", /three slashes/],
  ["unix:///r.sock?tls=true", /TLS/],
  [{ cluster: ["a", "rediss://b"] }, /node 2.*TLS/],
  [{ cluster: ["a", at] }, /node 2.*first/],
  [{ cluster: ["redis://u:other@a", at] }, /node 2.*password/],
  [{ cluster: ["a", "b/1"] }, /only database 0/],
  [{ cluster: ["a", "/r.sock"] }, /host and a port/],
  [{ cluster: [{ host: "a", port: 1, tls: { ca: "x" } }] }, /"tls".*redis\.tls/],
  [{ cluster: ["a", { host: "b", port: 1, password: SECRET }] }, /node 2.*password/],
  [{ cluster: ["a"], password: SECRET }, /"password".*`redis` option/],
  [{ cluster: ["a"], sentinels: ["b"], name: "m" }, /"sentinels"/],
  [{ sentinels: ["a", "rediss://b"], name: "m" }, /node 2.*TLS/],
  [{ sentinels: ["a", at], name: "m" }, /node 2/],
  [{ sentinels: ["a/2"], name: "m" }, /redis\.db/],
  [{ sentinels: ["a"], name: "m", db: 2 }, /"db".*`redis` option/],
  [{ sentinels: ["a"], name: "m", role: "slave" }, /"role"/],
])("%j is refused with the way out", (target, wayOut) => {
  let error: unknown;
  try {
    parseEndpoint(target as ConnectTarget, {});
  } catch (thrown) {
    error = thrown;
  }
  expect(error).toBeInstanceOf(ConnectionError);
  expect((error as Error).message).toMatch(wayOut);
  expect(inspect(error)).not.toContain(SECRET);
});

test("later nodes may repeat what holds for the first, or leave it out", () => {
  const cluster = ["rediss://u:p@a", "b", "rediss://u:p@c/0", { host: "d", port: 1, id: "x", password: undefined }];
  expect(parseEndpoint({ cluster }, {}).options).toMatchObject({ username: "u", password: "p", tls: {} });
  expect(parseEndpoint({ cluster: ["a", "redis://:p@b"] }, { password: "p" }).seeds).toHaveLength(2);
  expect(parseEndpoint({ sentinels: ["a/2"], name: "m" }, { db: 2 }).options.db).toBe(2);
});

test("a node's own fields are honoured, and win over the options", () => {
  const node = { host: "a", port: 1, password: "p", tls: true };
  expect(parseEndpoint({ cluster: [node] }, {}).options).toMatchObject({ password: "p", tls: { servername: "a" } });
  const { options } = parseEndpoint({ sentinels: [node], name: "m" }, { sentinelPassword: "other" });
  expect(options).toMatchObject({ sentinelPassword: "p", sentinelTLS: { servername: "a" } });
});

describeWith(["plain", "local"], "?tls=true", () => {
  test("logs in over TLS, and never without", async () => {
    const dir = await mkdtemp(joinPath(tmpdir(), "reem-"));
    onTestFinished(() => rm(dir, { recursive: true, force: true }));
    const [{ args }, port] = [await makeCertificate(dir), await freePort()];
    const user = ["--user", "robot", "on", `>${SECRET}`, "~*", "&*", "+@all"];
    const server = await owned(startRedis("plain", { args: [...user, ...args, "--tls-port", String(port)] }));
    const url = `redis://robot:${SECRET}@127.0.0.1`;

    await expect(join(`${url}:${server.port}?tls=true`, { timeoutMs: 500 })).rejects.toThrow(ConnectionError);
    await expect(join(`${url}:${port}?tls=true`)).rejects.toThrow(/self.signed certificate/);
    expect(await timesCalled(server, "auth")).toBe(0);
    const { kv } = await join(`${url}:${port}?tls=true&ssl_cert_reqs=none`);
    await kv.set("k", 1);
    expect(await kv.get("k")).toBe(1);
  });
});
