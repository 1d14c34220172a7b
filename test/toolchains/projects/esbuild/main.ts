import { createRequire } from "node:module";
import { connect, JsonClient } from "reem-ts";
import { exercise } from "./exercise";

// As a program with a native addon does. The name must not clash with one in the banner.
createRequire(process.execPath)("node:os");

connect().then(async (redis) => {
  const exercised = await exercise(redis);
  console.log(JSON.stringify({ exercised, json: await new JsonClient(redis).get("robot", ".name") }));
  await redis.close();
});
