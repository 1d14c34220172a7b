import { existsSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { connect } from "reem-ts";
import { generate } from "reem-ts/generator";
import { startRedis } from "../support/servers/index.js";
import { converse } from "./conversation.js";
import { dump } from "./dump.js";

// `npx tsx test/released/record.ts v3` generates a new folder's code, and records what its program stores and what a
// gateway answers to its calls. It never replaces a recording.

const folder = new URL(`${process.argv[2]}/`, import.meta.url);

function save(name: string, lines: readonly unknown[]): void {
  const text = `[\n${lines.map((line) => `  ${JSON.stringify(line)}`).join(",\n")}\n]\n`;
  writeFileSync(new URL(name, folder), text, { flag: "wx" });
}

if (existsSync(new URL("generated", folder))) throw new Error("that folder has been recorded already");
const config = { schema: "schema.ts", output: "generated", python: "generated/contract.py" };
await generate({ cwd: fileURLToPath(folder), config });

const { write, serve } = await import(`${folder}program.js`);
const { calls } = await import(`${folder}calls.js`);
for (const kind of ["plain", "json"] as const) {
  await using server = await startRedis(kind);
  await using redis = await connect(server.url);
  await write(redis);
  save(`stored-${kind}.json`, await dump(server));
  if (kind === "plain") save("gateway.json", await converse((await serve(redis)).url, calls));
}
