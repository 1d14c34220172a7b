import { connect } from "reem-ts";
import { Subscriber } from "../contract/generated/index.js";

// Counts the different frames that reach it, and tells the count whenever it is asked.

const redis = await connect(process.argv[2]);
const seen = new Set<number>();
await new Subscriber(redis).video.listen(({ id, image }) => {
  if (image.data.at(-1) === id % 256) seen.add(id);
});
process.on("message", () => process.send?.(seen.size));
process.on("disconnect", () => void redis.close());
process.send?.(0);
