// What the commands load once they run, so that `--help` and `generate` do not wait for the Redis client.

export { get, save } from "./get.js";
export { inputFromArgument, inputFromFile } from "./input.js";
export { jsonBlock, jsonLine } from "./json-text.js";
export { listNames, listParts } from "./list.js";
export { NamePattern } from "./names.js";
export { targetOf, withSession } from "./session.js";
export { set } from "./set.js";
export { tagShips } from "./tags.js";
export { verify } from "./verify.js";
export { follow, poll } from "./watch.js";
