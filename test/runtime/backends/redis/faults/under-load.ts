import type { ConnectOptions, ConnectTarget } from "reem-ts";
import type { TestServer } from "../../../../support/servers/index.js";
import { check } from "../../../soak/check.js";
import { Journal } from "../../../soak/journal.js";
import { Observer } from "../../../soak/observer.js";
import { prepare, Workload } from "../../../soak/workload.js";
import { join } from "./rig.js";

const ROUND = 50;
const MAX_ROUNDS = 2000;

/** The soak's workload and checker, with two writers and a subscriber in this process. */
export async function underLoad(target: ConnectTarget, options: ConnectOptions = {}) {
  const journal = new Journal();
  const [listening, ...writing] = await Promise.all([
    join(target, options),
    join(target, options),
    join(target, options),
  ]);
  await prepare(listening.redis);
  const observers = [await Observer.start(listening.redis, false)];
  const workloads = writing.map(({ redis }, i) => new Workload(redis, i + 1, 1, journal.record));

  const round = async () => {
    await journal.letCatchUp(observers);
    await Promise.all(workloads.map((workload) => workload.run(ROUND)));
  };

  return {
    isConnected: () => [listening, ...writing].every(({ redis }) => redis.status === "connected"),

    /** Keeps the load on from before `disturb` until after it. Returns the calls that did not succeed. */
    async during(disturb: () => Promise<unknown>) {
      const start = journal.entries.length;
      await round();
      let isOver = false;
      const load = async () => {
        for (let i = 0; i < MAX_ROUNDS && !isOver; i++) await round();
      };
      const disturbing = disturb().finally(() => {
        isOver = true;
      });
      await Promise.all([load(), disturbing]);
      await round();
      return journal.entries.slice(start).filter(({ outcome }) => outcome !== "ok");
    },

    async violations(servers: readonly TestServer[]) {
      const keys = (await Promise.all(servers.map(({ admin }) => admin.keys("*")))).flat();
      return check({ journal, observers, keys, redis: listening.redis, errors: listening.errors });
    },
  };
}

/** What asynchronous replication may cost when a primary is lost. Nothing else may go wrong. */
export function apartFromLoss({ lost, gaps, miscounted, ...rest }: Awaited<ReturnType<typeof check>>) {
  return rest;
}
