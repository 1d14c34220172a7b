import { spawn } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { connect, KeyValueStore, NDArray } from "reem-ts";
import { programArgs } from "../../test/support/processes/bundles.js";
import { startAnyRedis } from "../../test/support/servers/index.js";
import { Store } from "./generated/index.js";
import { patrol } from "./robot.js";

// Three robots on a private Redis, and `reem studio --write` on that. Arguments go on to the studio.

const ROBOTS = { r1: 0, r2: 2, r3: 3 };

console.error("Starting a private Redis...");
await using server = await startAnyRedis();
await using redis = await connect(server.url);
const store = new Store(redis);
// biome-ignore format: a matrix
const matrix = NDArray.from([[420, 0, 320], [0, 420, 180], [0, 0, 1]], "float64");
for (const id of Object.keys(ROBOTS)) {
  await store.settings({ id }).write({ mode: "patrol", maxSpeed: 1.2 });
  await store.calibration({ id }).write({ matrix, error: 0.31 });
}
// What a teammate with no contract might leave: a number as text, and a name of their own.
await new KeyValueStore(redis).setMany({ "calibration:r3.error": "0.4", scratch: { todo: ["recalibrate r3"] } });

const stop = new AbortController();
const robots = Promise.all(Object.entries(ROBOTS).map(([id, start]) => patrol(redis, id, start, stop.signal)));
const config = fileURLToPath(new URL("reem.config.ts", import.meta.url));
const options = ["--url", server.url, "--config", config, "--port", "0", "--write", ...process.argv.slice(2)];
const studio = spawn(process.execPath, [...programArgs("cli/main.ts"), "studio", ...options], { stdio: "inherit" });
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => studio.kill());
console.error("Try camera:r1, pin a speed in status:r1, or set settings:r2.mode to off.");

try {
  await Promise.race([once(studio, "exit"), robots]);
} finally {
  stop.abort();
  studio.kill();
}
await robots;
