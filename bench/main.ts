import { readFileSync, writeFileSync } from "node:fs";
import { cpus, totalmem } from "node:os";
import { parseArgs } from "node:util";
import { Redis } from "ioredis";
import { connect } from "reem-ts";
import { startPython, startRedis, type TestServer } from "../test/support/servers/index.js";
import type { Bench, Comparison } from "./measure.js";
import { chart, summary, table } from "./report.js";
import { arrays } from "./rows/arrays.js";
import { fanOut } from "./rows/fan-out.js";
import { fleets } from "./rows/fleets.js";
import { gateway } from "./rows/gateway.js";
import { generator } from "./rows/generator.js";
import { growth } from "./rows/growth.js";
import { largeDocuments } from "./rows/large-documents.js";
import { latency } from "./rows/latency.js";
import { mirrors } from "./rows/mirrors.js";
import { serverTime } from "./rows/server-time.js";
import { small } from "./rows/small.js";
import { studio, studioMemory } from "./rows/studio.js";
import { tooling } from "./rows/tooling.js";

// `npm run bench [-- group ...]` prints the table. With `--write`, a whole run also goes into docs/.

const GROUPS: Record<string, (bench: Bench) => Promise<Comparison[]>> = {
  studioMemory,
  studio,
  small,
  arrays,
  latency,
  fanOut,
  largeDocuments,
  mirrors,
  growth,
  serverTime,
  fleets,
  gateway,
  tooling,
  generator,
};

const { values, positionals } = parseArgs({ options: { write: { type: "boolean" } }, allowPositionals: true });
if (positionals.some((name) => !(name in GROUPS)) || (values.write && positionals.length > 0)) {
  console.error(`Give --write, or any of: ${Object.keys(GROUPS).join(", ")}`);
  process.exit(2);
}

await using json = await startRedis("json");
await using plain = await startRedis("plain");
await using python = await startPython(json);
await using redis = await connect(json.url);
const ioredis = new Redis(json.url);
await python.run(`
  import json, time, redis.connection
  assert redis.connection.HIREDIS_AVAILABLE
  kv, space = KeyValueStore("localhost"), PublishSpace("localhost")
`);

const rows: Comparison[] = [];
const failures: string[] = [];
for (const [name, measure] of Object.entries(GROUPS)) {
  if (positionals.length > 0 && !positionals.includes(name)) continue;
  console.error(`measuring ${name}`);
  try {
    const measured = await measure({ json, plain, redis, ioredis, python });
    console.error(table(measured));
    rows.push(...measured);
  } catch (error) {
    // The other groups have taken many minutes, and their rows still hold.
    console.error(error);
    failures.push(`\n\n**The group ${name} failed, and has no rows.**`);
    process.exitCode = 1;
  }
}
ioredis.disconnect();

const versionOf = async (server: TestServer): Promise<string | undefined> =>
  /redis_version:(\S+)/.exec(await server.admin.info("server"))?.[1];
const [[, , , module]] = (await json.call("MODULE", "LIST")) as [[string, string, string, number]];
const moduleVersion = [module / 10_000, (module / 100) % 100, module % 100].map(Math.floor).join(".");
const pythonVersion = await python.run("import platform; platform.python_version()");
const setting =
  `Measured on ${cpus().length} cores (${cpus()[0]?.model.trim()}) with ${Math.round(totalmem() / 2 ** 30)} GiB, over loopback: ` +
  `Node ${process.versions.node}, Redis ${await versionOf(json)} with RedisJSON ${moduleVersion}, ` +
  `plain Redis ${await versionOf(plain)}, and Python ${pythonVersion} with REEM 0.1.2 and hiredis.`;
const results = `${table(rows)}\n\n${summary(rows)} ${setting}${failures.join("")}`;
console.log(results);

if (values.write) {
  const page = new URL("../docs/performance.md", import.meta.url);
  writeFileSync(
    page,
    readFileSync(page, "utf8").replace(/(?<=<!-- results -->\n).*(?=\n<!-- end -->)/s, () => results),
  );
  writeFileSync(new URL("performance.svg", page), chart(rows));
}
