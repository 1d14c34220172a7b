// What the commands load once they run, so that `--help` and `generate` do not wait for the Redis client.

export { NamePattern } from "./data/names.js";
export { targetOf, withSession } from "./data/session.js";
export { jsonBlock, jsonLine } from "./formats/json-text.js";
export { tagShips } from "./formats/tags.js";
export { get, save } from "./get/get.js";
export { listNames, listParts } from "./ls/list.js";
export { inputFromArgument, inputFromFile } from "./set/input.js";
export { set } from "./set/set.js";
export { verify } from "./verify/verify.js";
export { follow, poll } from "./watch/watch.js";
