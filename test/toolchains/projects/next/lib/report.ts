import { JsonClient, KeyValueStore, NDArray } from "reem-ts";
import { exercise } from "@/exercise";
import { getRedis, isFromAnotherCopy } from "./redis";

export async function report() {
  const redis = await getRedis();
  const exercised = await exercise(redis);
  const json = new JsonClient(redis);
  await json.set("doc", ".", { tags: ["a"] });
  return {
    exercised,
    schemaless: (await new KeyValueStore(redis).get("robot.joints")) instanceof NDArray,
    json: await json.get("doc", ".tags"),
    anotherCopy: isFromAnotherCopy(),
  };
}
