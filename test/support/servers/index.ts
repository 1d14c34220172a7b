export { freePort } from "../../../testing/free-port.js";
export { startCluster, type TestCluster } from "./cluster.js";
export { pythonPath, type ServerKind } from "./provision.js";
export { type PythonPeer, REEM_PORT_SCRIPT, startPython } from "./python-peer.js";
export { startSentinel, type TestSentinel } from "./sentinel.js";
export { moveSlot, ownerOf, slotOf } from "./slots.js";
export { type RedisOptions, startAnyRedis, startRedis } from "./start-redis.js";
export type { Address, TestServer } from "./test-server.js";
export { until } from "./until.js";
