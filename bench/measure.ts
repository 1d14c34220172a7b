import type { Redis } from "ioredis";
import type { Connection } from "reem-ts";
import type { TestServer } from "../test/support/servers/index.js";
import type { PythonPeer } from "../test/support/servers/python-peer.js";

/** What every row may use. `redis`, `ioredis` and `python` are on the RedisJSON server. */
export interface Bench {
  readonly json: TestServer;
  readonly plain: TestServer;
  readonly redis: Connection;
  readonly ioredis: Redis;
  readonly python: PythonPeer;
}

/** What each round measured, in order. */
export type Rounds = readonly number[];

/** One number stands for a count or an allowance. Whatever can vary needs `MIN_ROUNDS`, or its row is never met. */
export type Figure = number | Rounds;

/** Our figure against another from the same run. Less is better in every unit, so a rate is given as time for each. */
export interface Comparison {
  readonly work: string;
  readonly against: string;
  readonly unit: "us" | "ms" | "KiB" | "MiB" | "commands" | "instantiations";
  readonly ours: Figure;
  readonly theirs: Figure;
  /** The most that `ours / theirs` may be. Without one, the figure is only reported. */
  readonly target?: number | undefined;
}

/** Does the work `count` times, and gives the time for each in microseconds. */
export type Contender = (count: number) => Promise<number>;

const ROUNDS = 15;
/** The fewest that give a spread. Its interval then runs from the best of them to the worst. */
export const MIN_ROUNDS = 5;

/** Milliseconds by a clock that all processes on the machine share. */
export function sharedNow(): number {
  return Number(process.hrtime.bigint()) / 1e6;
}

export function quantile(values: readonly number[], fraction: number): number {
  return values.toSorted((a, b) => a - b)[Math.floor((values.length - 1) * fraction)] as number;
}

export function median(figure: Figure): number {
  return typeof figure === "number" ? figure : quantile(figure, 0.5);
}

export function inMs(micros: Rounds): Rounds {
  return micros.map((time) => time / 1000);
}

/** For what needs no warming up and no turns, such as the memory of a fresh process. */
export async function repeat<T>(round: () => Promise<T>): Promise<T[]> {
  const results: T[] = [];
  while (results.length < MIN_ROUNDS) results.push(await round());
  return results;
}

/** Cuts one run into the fewest rounds, and gives the worst of each. So the interval ends at the worst of all. */
export function worstOfEachPart(samples: readonly number[]): Rounds {
  if (samples.length < MIN_ROUNDS) throw new Error(`a run gave only ${samples.length} samples`);
  const start = (part: number): number => Math.floor((samples.length * part) / MIN_ROUNDS);
  return Array.from({ length: MIN_ROUNDS }, (_, part) => Math.max(...samples.slice(start(part), start(part + 1))));
}

/** Contenders take turns, each round led by the next, after two rounds of warming up. Gives each one's rounds. */
export async function race<Name extends string>(
  contenders: Record<Name, Contender>,
  count: number,
  rounds = ROUNDS,
): Promise<Record<Name, Rounds>> {
  const entries = (Object.entries(contenders) as [Name, Contender][]).map(([name, run]) => ({
    name,
    run,
    times: [] as number[],
  }));
  for (let round = 0; round < rounds + 2; round++) {
    for (let turn = 0; turn < entries.length; turn++) {
      const { run, times } = entries[(round + turn) % entries.length] as (typeof entries)[number];
      times.push(await run(count));
    }
  }
  return Object.fromEntries<Rounds>(entries.map(({ name, times }) => [name, times.slice(2)])) as Record<Name, Rounds>;
}

/** Calls `act` with a rising number, keeping `inFlight` calls pending, then has `check` see that the data arrived. */
export function timed<T>(
  act: (n: number) => Promise<T>,
  check: (last: T, n: number) => unknown,
  inFlight = 1,
): Contender {
  let n = 0;
  return async (count) => {
    const end = n + count;
    let last: T | undefined;
    const started = performance.now();
    await Promise.all(
      Array.from({ length: inFlight }, async () => {
        while (n < end) last = await act(++n);
      }),
    );
    const micros = ((performance.now() - started) * 1000) / count;
    if (!(await check(last as T, n))) throw new Error(`the data did not arrive: ${act}`);
    return micros;
  };
}

/** As `timed`, inside Python. The statement and the check see `n`. */
export function timedInPython(python: PythonPeer, statement: string, check: string): Contender {
  return async (count) =>
    (await python.run(`
      def run():
          started = time.perf_counter()
          for n in range(1, ${count + 1}):
              ${statement}
          micros = (time.perf_counter() - started) * 1e6 / ${count}
          assert ${check}, "the data did not arrive"
          return micros
      run()
    `)) as number;
}

export const PEERS = {
  ioredis: "hand-written ioredis",
  python: "Python REEM",
  om: "redis-om",
  socket: "a bare socket",
} as const;

type Peer = keyof typeof PEERS;

/** One comparison for each peer that was raced. */
export function compare(
  work: string,
  times: { ours: Figure } & Partial<Record<Peer, Figure>>,
  targets: Partial<Record<Peer, number>>,
): Comparison[] {
  return (Object.keys(PEERS) as Peer[]).flatMap((peer) => {
    const theirs = times[peer];
    return theirs === undefined
      ? []
      : [{ work, against: PEERS[peer], unit: "us", ours: times.ours, theirs, target: targets[peer] }];
  });
}
