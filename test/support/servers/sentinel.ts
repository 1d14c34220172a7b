import type { ServerKind } from "./provision.js";
import { addressOf, isInSync, type Stoppable, startGroup } from "./server-group.js";
import type { Address, TestServer } from "./test-server.js";
import { until } from "./until.js";

export interface TestSentinel extends Stoppable {
  readonly sentinels: Address[];
  /** The name under which the sentinels know the master. */
  readonly name: string;
  /** `master` and `replica` name the roles at the start; they do not follow a failover. */
  readonly master: TestServer;
  readonly replica: TestServer;
  /** The sentinels themselves, for commands such as SENTINEL FAILOVER. */
  readonly sentinelServers: TestServer[];
}

const NAME = "reem";
const SENTINELS = 3;

/** Starts a master, a replica and three sentinels, and resolves when any of the sentinels could lead a failover. */
export function startSentinel(kind: ServerKind): Promise<TestSentinel> {
  return startGroup(kind, async (start) => {
    const master = await start({});
    const replica = await start({ args: ["--replicaof", master.host, String(master.port)] });
    // A sentinel looks for replicas when it starts, and then only every ten seconds.
    await until(() => isInSync(replica), "the replica to sync");

    const config = [
      `sentinel monitor ${NAME} ${master.host} ${master.port} 2`,
      `sentinel down-after-milliseconds ${NAME} 1000`,
      `sentinel failover-timeout ${NAME} 3000`,
    ].join("\n");
    const sentinelServers = await Promise.all(
      Array.from({ length: SENTINELS }, () => start({ config, args: ["--sentinel"] })),
    );
    for (const sentinel of sentinelServers) {
      await until(() => canFailOver(sentinel), `sentinel ${sentinel.port} to find the replica and its peers`);
    }
    return { sentinels: sentinelServers.map(addressOf), name: NAME, master, replica, sentinelServers };
  });
}

async function canFailOver(sentinel: TestServer): Promise<boolean> {
  const replicas = (await sentinel.call("SENTINEL", "REPLICAS", NAME)) as string[][];
  const peers = (await sentinel.call("SENTINEL", "SENTINELS", NAME)) as string[][];
  return (
    replicas.some((replica) => field(replica, "flags") === "slave" && field(replica, "master-link-status") === "ok") &&
    peers.filter((peer) => field(peer, "flags") === "sentinel").length === SENTINELS - 1
  );
}

function field(pairs: readonly string[], name: string): string | undefined {
  return pairs[pairs.indexOf(name) + 1];
}
