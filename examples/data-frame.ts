// A ship for Apache Arrow tables, in the IPC format that pandas and Polars read too.
// Run it with: npx tsx examples/data-frame.ts

import { Table, tableFromArrays, tableFromIPC, tableToIPC } from "apache-arrow";
import { binaryShip, connect, KeyValueStore } from "reem-ts";

const arrow = binaryShip<Table>({
  label: "arrow",
  checkFit: (value) => value instanceof Table,
  encode: (table) => tableToIPC(table),
  decode: (bytes) => tableFromIPC(bytes),
  compress: { over: 4096 },
});

await using redis = await connect(process.env.REEM_URL || "memory://", { prefix: "examples:", ships: [arrow] });
const server = new KeyValueStore(redis);

function record(joint: string, rows: number): Table {
  return tableFromArrays({
    step: Int32Array.from({ length: rows }, (_, step) => step),
    joint: new Array<string>(rows).fill(joint),
    torque: Float64Array.from({ length: rows }, (_, step) => (step % 8) / 4),
  });
}

// Ships may sit in lists. Only the table that is asked for crosses the wire.
await server.set("trial", { operator: "ada", runs: [record("elbow", 3)] });
await server.at("trial").at("runs").append(record("wrist", 1000));

const latest = (await server.get("trial.runs[-1]")) as Table;
console.log(`${latest.numRows} rows of ${latest.schema.fields.map((field) => field.name).join(", ")}`);
console.log(`the last is ${JSON.stringify(latest.get(latest.numRows - 1))}`);
