// One custom ship, shared with Python REEM in both directions. Python needs RedisJSON on port 6379 of this machine.
//
//   npx tsx examples/python-marshaller/main.ts write
//   python examples/python-marshaller/lift.py
//   npx tsx examples/python-marshaller/main.ts read

import { connect, KeyValueStore } from "reem-ts";
import { Cloud, cloudShip } from "./cloud.js";

// The prefix is part of the top-level name, so Python knows this key as "examples:scene".
await using redis = await connect(process.env.REEM_URL, { prefix: "examples:", ships: [cloudShip] });
const server = new KeyValueStore(redis);

if (process.argv[2] === "write") {
  await server.set("scene", { scan: new Cloud("lidar", Float32Array.of(1, 2, 0, 3, 4, 0.5)) });
  console.log("TypeScript wrote 2 points in frame lidar");
} else {
  const { frame, points } = (await server.get("scene.lifted")) as Cloud;
  console.log(`TypeScript read ${points.join(" ")} in frame ${frame}`);
}
