import { writeFileSync } from "node:fs";
import { connect } from "reem-ts";
import { startRedis } from "../support/servers/index.js";
import { dump } from "./dump.js";

// `npx tsx test/released/record.ts v2` records what a new folder's program stores. It never replaces a recording.

const folder = process.argv[2];
const { write } = await import(`./${folder}/program.js`);
for (const kind of ["plain", "json"] as const) {
  await using server = await startRedis(kind);
  await using redis = await connect(server.url);
  await write(redis);
  const lines = (await dump(server)).map((command) => `  ${JSON.stringify(command)}`);
  writeFileSync(new URL(`${folder}/stored-${kind}.json`, import.meta.url), `[\n${lines.join(",\n")}\n]\n`, {
    flag: "wx",
  });
}
