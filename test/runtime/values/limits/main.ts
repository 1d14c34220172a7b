// Makes the calls that are named, and prints how each ended. The test gives this process a small heap.
import { connect } from "reem-ts";
import { JSON_CLIENT_INPUTS, SHIPS, STORE_INPUTS } from "./inputs.js";

const [target, prefix, ...names] = process.argv.slice(2);
const redis = await connect(JSON.parse(target as string), { prefix, ships: SHIPS, timeoutMs: 50_000 });
for (const name of names) {
  const input = STORE_INPUTS[name] ?? JSON_CLIENT_INPUTS[name];
  const ending = await input?.(redis).then(
    () => "accepted",
    (error) => error.name,
  );
  console.log(`${name}: ${ending}`);
}
await redis.close();
