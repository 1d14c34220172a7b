import { setImmediate } from "node:timers/promises";
import { connect, NDArray } from "reem-ts";
import { delivered } from "reem-ts/testing";
import { until } from "../../test/support/servers/index.js";
import { Publisher, Subscriber } from "../contract/generated/index.js";
import { type Bench, type Comparison, type Contender, race, timed } from "../measure.js";

const [SCAN_BYTES, MAP_BYTES] = [70_000, 20_000_000];
const [ENTRIES, QUEUED] = [10_000, 100];

async function memberBesideArray({ redis, json }: Bench): Promise<Comparison[]> {
  await using listening = await connect(json.url);
  /** From publishing the member to a callback that has the whole new value. */
  const beside = async (size: number): Promise<Contender> => {
    const world = new Publisher(redis).world({ size });
    const scan = NDArray.zeros("uint8", [SCAN_BYTES]);
    await world.publish({ map: NDArray.zeros("uint8", [size]), scan });
    let hear = (_: number): void => {};
    await new Subscriber(listening).world({ size }).listen((data) => hear(data.map.data.length + data.scan.get(-1)));
    const act = (n: number): Promise<number> =>
      new Promise((resolve, reject) => {
        hear = resolve;
        scan.set(-1, n % 256);
        world.scan.publish(scan).catch(reject);
      });
    return timed(act, (heard, n) => heard === size + (n % 256));
  };
  const [large, small] = [await beside(MAP_BYTES), await beside(1)];
  const sent = async (): Promise<number> =>
    Number(/total_net_output_bytes:(\d+)/.exec(await json.admin.info("stats"))?.[1]);
  const kibSent: Contender = async (count) => {
    const before = await sent();
    await large(count);
    return ((await sent()) - before) / count / 1024;
  };
  const { ours } = await race({ ours: kibSent }, 20, 5);
  const times = await race({ ours: large, theirs: small }, 20);
  const work = "Publish 70 KB beside a 20 MB array";
  return [
    {
      work: `${work}, what Redis sends`,
      against: "the member",
      unit: "KiB",
      ours,
      theirs: SCAN_BYTES / 1024,
      target: 1.1,
    },
    { work: `${work}, through to a mirror`, against: "beside one byte", unit: "us", ...times },
  ];
}

/** The longest turn of the event loop until `isDone`, in milliseconds. */
async function longestTurn(isDone: () => boolean): Promise<number> {
  let longest = 0;
  while (!isDone()) {
    const started = performance.now();
    await setImmediate();
    longest = Math.max(longest, performance.now() - started);
  }
  return longest;
}

async function backlog({ redis, json }: Bench): Promise<Comparison[]> {
  await using listening = await connect(json.url);
  const { poses } = new Publisher(redis);
  let record = Object.fromEntries(Array.from({ length: ENTRIES }, (_, i) => [`e${i}`, { x: i, y: 0 }]));
  await poses.publish(record);
  let [n, heard] = [0, 0];
  let held: Promise<void> | undefined;
  await new Subscriber(listening).poses.listen((data) => {
    if (data[`e${++heard}`]?.y !== heard) throw new Error("the wrong update arrived");
    return held;
  });
  // It says when the notices have reached the connection that they share.
  const marks = await new Subscriber(listening).tick.listen();
  const totals: number[] = [];
  const drain: Contender = async (count) => {
    let release = (): void => {};
    held = new Promise((resolve) => {
      release = resolve;
    });
    // The first holds the callback, and the rest queue behind it.
    for (let i = 0; i <= count; i++) await poses.at(`e${++n}`).publish({ x: 0, y: n });
    await new Publisher(redis).tick.publish({ n });
    await until(() => marks.value()?.n === n, "the notices");
    held = undefined;
    const started = performance.now();
    release();
    const longest = await longestTurn(() => heard === n);
    totals.push(performance.now() - started);
    await delivered(listening);
    return longest;
  };
  const copy: Contender = async (count) => {
    const started = performance.now();
    for (let i = 0; i < count; i++) record = Object.freeze({ ...record, [`e${i}`]: { x: 0, y: i } });
    return performance.now() - started;
  };
  const { ours, theirs } = await race({ ours: drain, theirs: copy }, QUEUED);
  const work = "100 queued updates to a record of 10,000 entries";
  return [
    { work: `${work}, the longest turn`, against: "its allowance", unit: "ms", ours, theirs: 20, target: 1 },
    {
      work: `${work}, in all`,
      against: "100 frozen copies by hand",
      unit: "ms",
      ours: totals.slice(-ours.length),
      theirs,
    },
  ];
}

export async function mirrors(bench: Bench): Promise<Comparison[]> {
  const rows = [...(await memberBesideArray(bench)), ...(await backlog(bench))];
  await bench.json.call("FLUSHALL");
  return rows;
}
