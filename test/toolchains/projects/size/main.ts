export { connect, NDArray } from "reem-ts";
export * from "./generated/index.js";
