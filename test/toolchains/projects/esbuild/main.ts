import { connect, JsonClient } from "reem-ts";
import { exercise } from "./exercise";

connect().then(async (redis) => {
  const exercised = await exercise(redis);
  console.log(JSON.stringify({ exercised, json: await new JsonClient(redis).get("robot", ".name") }));
  await redis.close();
});
