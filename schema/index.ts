export type { Entry } from "../runtime/values/entry.js";
export { type Config, defineConfig } from "./config.js";
export { type ChannelOptions, channel, type KeyOptions, key } from "./entries.js";
export { bytes, ndarray, shipped } from "./shipped.js";
