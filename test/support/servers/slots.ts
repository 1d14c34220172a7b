import type { TestServer } from "./test-server.js";
import { until } from "./until.js";

export async function slotOf(nodes: readonly TestServer[], key: string): Promise<number> {
  return Number(await nodes[0]?.call("CLUSTER", "KEYSLOT", key));
}

/** The primary that serves a key. */
export async function ownerOf(nodes: readonly TestServer[], key: string): Promise<TestServer> {
  const slot = await slotOf(nodes, key);
  const ranges = (await nodes[0]?.call("CLUSTER", "SLOTS")) as [number, number, [string, number]][];
  const port = ranges.find(([first, last]) => first <= slot && slot <= last)?.[2][1];
  return nodes.find((node) => node.port === port) as TestServer;
}

/**
 * Moves a key's slot to the next of `primaries`, as `redis-cli --cluster reshard` does but one key at a time, so that
 * a name's keys spend a while on two nodes. `halfway` runs after the first has gone.
 */
export async function moveSlot(
  primaries: readonly TestServer[],
  key: string,
  halfway?: () => Promise<void>,
): Promise<void> {
  const slot = await slotOf(primaries, key);
  const from = await ownerOf(primaries, key);
  const to = primaries[(primaries.indexOf(from) + 1) % primaries.length] as TestServer;
  const [fromId, toId] = [String(await from.call("CLUSTER", "MYID")), String(await to.call("CLUSTER", "MYID"))];
  await to.call("CLUSTER", "SETSLOT", slot, "IMPORTING", fromId);
  await from.call("CLUSTER", "SETSLOT", slot, "MIGRATING", toId);
  for (let moved = 0; ; moved++) {
    const [next] = (await from.call("CLUSTER", "GETKEYSINSLOT", slot, 1)) as string[];
    if (next === undefined) break;
    await from.call("MIGRATE", to.host, to.port, next, 0, 20_000);
    if (moved === 0) await halfway?.();
  }
  for (const node of new Set([to, from, ...primaries])) await node.call("CLUSTER", "SETSLOT", slot, "NODE", toId);
  // Until then, the next move could take an epoch that is in use, and the nodes would disagree over who owns what.
  await until(async () => new Set(await Promise.all(primaries.map(layoutOf))).size === 1, "the nodes to agree");
}

/** Each node's id, epoch and slots, as one node sees them. */
async function layoutOf(node: TestServer): Promise<string> {
  const lines = String(await node.call("CLUSTER", "NODES"))
    .trim()
    .split("\n");
  return lines
    .map((line) => line.split(" ").toSpliced(1, 5).join())
    .sort()
    .join();
}
