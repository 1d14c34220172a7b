import { Redis } from "ioredis";
import { connect } from "reem-ts";
import { Subscriber } from "../contract/generated/index.js";
import { robot } from "../contract/schema.js";
import { quantile, sharedNow } from "../measure.js";

// Follows the fleet, through `all` or by hand. Told how many updates to expect, it reports on them when all have come.

export interface Round {
  /** This process's CPU time for each update, and the 99th percentile of their latency, in microseconds. */
  readonly cpu: number;
  readonly p99: number;
}

const [url, kind] = process.argv.slice(2) as [string, string];
let latencies: number[] = [];
let expected = Infinity;
let before = process.cpuUsage();

function hear({ sentAt }: { readonly sentAt: number }): void {
  if (latencies.push(sharedNow() - sentAt) < expected) return;
  const { user, system } = process.cpuUsage(before);
  process.send?.({ cpu: (user + system) / expected, p99: quantile(latencies, 0.99) * 1000 } satisfies Round);
}

const [OURS, PYTHONS] = ["__reem@0__:robot:", "__pubspace@0__:robot:"];
/** Our notifications end with the JSON. */
const jsonIn = (message: string): { sentAt: number } => JSON.parse(message.slice(message.lastIndexOf("{")));

const MANAGERS = {
  all: async () => new Subscriber(await connect(url)).robot.all.listen(hear),

  /** It checks nothing. */
  raw() {
    const fleet = new Map<string, unknown>();
    const ioredis = new Redis(url).on("pmessage", (_, channel: string, message: string) => {
      const status = jsonIn(message);
      fleet.set(channel.slice(OURS.length), status);
      hear(status);
    });
    return ioredis.psubscribe(`${OURS}*`);
  },

  /** It also listens for Python's publishers, validates, and keeps a timer for each robot. It looks for no gaps. */
  careful() {
    const fleet = new Map<string, { status: unknown; readonly expiry: NodeJS.Timeout }>();
    const ioredis = new Redis(url).on("pmessage", (_, channel: string, message: string) => {
      if (channel.startsWith(PYTHONS)) return;
      const [id, status] = [channel.slice(OURS.length), robot.schema.parse(jsonIn(message))];
      const member = fleet.get(id) ?? { status, expiry: setTimeout(() => fleet.delete(id), 60_000) };
      member.status = status;
      member.expiry.refresh();
      fleet.set(id, member);
      hear(status);
    });
    return ioredis.psubscribe(`${PYTHONS}*`, `${OURS}*`);
  },
} satisfies Record<string, () => Promise<unknown>>;

export type Kind = keyof typeof MANAGERS;

await MANAGERS[kind as Kind]();
process.on("message", (count: number) => {
  [latencies, expected, before] = [[], count, process.cpuUsage()];
  process.send?.("ready");
});
process.on("disconnect", () => process.exit());
process.send?.("ready");
