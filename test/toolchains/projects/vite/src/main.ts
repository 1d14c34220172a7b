import { connect, NDArray, reviveArrays } from "reem-ts";
import { exercise } from "../exercise";
import { Pose } from "../schema/robot";
import { inVue } from "./vue";

const redis = await connect("memory://");
const result = {
  exercised: await exercise(redis),
  vue: await inVue(redis),
  parsed: Pose.safeParse({ x: 1, y: 2, theta: 3 }).success,
  revived: JSON.parse(JSON.stringify([NDArray.zeros("int8", [2])]), reviveArrays)[0] instanceof NDArray,
  server: await connect("redis://127.0.0.1:1").catch((error: Error) => error.name),
  nodeGlobals: ["Buffer", "process", "setImmediate", "global"].filter((name) => name in globalThis),
};
document.body.append(Object.assign(document.createElement("output"), { textContent: JSON.stringify(result) }));
