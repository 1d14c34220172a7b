import { connect } from "reem-ts";
import { Publisher, Subscriber } from "../contract/generated/index.js";
import {
  type Bench,
  type Comparison,
  type Contender,
  type Rounds,
  race,
  repeat,
  timed,
  worstOfEachPart,
} from "../measure.js";
import { nextMessage, startWorker } from "../worker.js";
import type { Kind, Round } from "../workers/manager.js";
import type { Order } from "../workers/robots.js";

const ROBOTS = 1000;
const DRIVE_TTL_MS = 100;

/** `all` and a manager of the other kind hear the same updates at the same time. */
async function beside(
  { json }: Bench,
  other: Kind,
): Promise<(figure: keyof Round) => { ours: Rounds; theirs: Rounds }> {
  const robots = startWorker("robots", [json.url]);
  const managers = ["all", other].map((kind) => startWorker("manager", [json.url, kind]));
  await Promise.all([robots, ...managers].map(nextMessage));
  const order: Order = { robots: ROBOTS, each: 20 };
  const rounds: Round[][] = [];
  while (rounds.length < 11) {
    for (const manager of managers) manager.send(order.robots * order.each);
    await Promise.all(managers.map(nextMessage));
    robots.send(order);
    rounds.push((await Promise.all([...managers, robots].map(nextMessage))) as Round[]);
  }
  for (const worker of [robots, ...managers]) worker.disconnect();

  const roundsOf = (i: number, figure: keyof Round): Rounds =>
    rounds.slice(2).map((round) => (round[i] as Round)[figure]);
  return (figure) => ({ ours: roundsOf(0, figure), theirs: roundsOf(1, figure) });
}

async function following(bench: Bench): Promise<Comparison[]> {
  const [raw, careful] = [await beside(bench, "raw"), await beside(bench, "careful")];
  const work = "Follow 1,000 robots at 10 Hz";
  const cpu = { work: `${work}, CPU for each update`, unit: "us" } as const;
  const against = "ioredis `PSUBSCRIBE`";
  return [
    { ...cpu, against, ...raw("cpu"), target: 2 },
    { ...cpu, against: "the same with zod, timers and Python's channels", ...careful("cpu") },
    { work: `${work}, p99 latency`, against, unit: "us", ...raw("p99"), target: 2 },
  ];
}

async function joining({ json }: Bench): Promise<Comparison[]> {
  const fleetOf = async (size: number): Promise<{ time: Contender; memory(): Promise<number> }> => {
    const prefix = `fleet${size}:`;
    await using publishing = await connect(json.url, { prefix });
    const { robot } = new Publisher(publishing);
    const status = { sentAt: 0, battery: 0.5, x: 1, y: 2, mode: "auto" };
    await Promise.all(Array.from({ length: size }, (_, id) => robot({ id }).publish(status)));

    const time: Contender = async () => {
      await using redis = await connect(json.url, { prefix });
      const started = performance.now();
      const fleet = await new Subscriber(redis).robot.all.listen();
      if (fleet.value().length !== size) throw new Error("the fleet did not arrive");
      return performance.now() - started;
    };
    return { time, memory: () => nextMessage<number>(startWorker("fleet-memory", [json.url, prefix])) };
  };
  const [large, small] = [await fleetOf(ROBOTS), await fleetOf(ROBOTS / 10)];
  const heaps = await repeat(() => Promise.all([large.memory(), small.memory()]));
  const memory = { ours: heaps.map(([heap]) => heap), theirs: heaps.map(([, heap]) => heap) };
  const row = { against: "a tenth of it", target: 12 };
  return [
    { ...row, work: "Join 1,000 robots", unit: "ms", ...(await race({ ours: large.time, theirs: small.time }, 1)) },
    { ...row, work: "Memory to follow them", unit: "MiB", ...memory },
  ];
}

async function expiry({ redis }: Bench): Promise<Comparison[]> {
  const [publisher, subscriber] = [new Publisher(redis), new Subscriber(redis)];
  const publishing = (name: "tick" | "lapsing"): Contender =>
    timed(
      (n) => publisher[name].publish({ n }),
      async (_, n) => (await subscriber[name].n.read()) === n,
    );
  const times = await race({ ours: publishing("lapsing"), theirs: publishing("tick") }, 200, 75);

  let onGone = (): void => {};
  await using _drive = await subscriber.drive.listen({ onGone: () => onGone() });
  const delays: number[] = [];
  for (let n = 0; n < 50; n++) {
    const gone = new Promise<number>((resolve) => {
      onGone = () => resolve(performance.now());
    });
    const sentAt = performance.now();
    await publisher.drive.publish({ n });
    delays.push((await gone) - sentAt - DRIVE_TTL_MS);
  }
  const late = { ours: worstOfEachPart(delays), theirs: 20, target: 1 };
  return [
    { work: "A small publish with `ttlMs`", against: "one without", unit: "us", ...times, target: 1.2 },
    { work: "The watchdog's worst delay in 10 expiries", against: "its allowance", unit: "ms", ...late },
  ];
}

export async function fleets(bench: Bench): Promise<Comparison[]> {
  await bench.json.call("FLUSHALL");
  return [...(await expiry(bench)), ...(await joining(bench)), ...(await following(bench))];
}
