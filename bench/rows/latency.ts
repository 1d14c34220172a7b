import { connect } from "reem-ts";
import { Publisher, Subscriber } from "../contract/generated/index.js";
import { type Bench, type Comparison, type Contender, PEERS, quantile, type Rounds, race } from "../measure.js";

/** Times each publish until its callback has seen that very number. */
class Stopwatch {
  /** The 99th percentile of each round. */
  readonly tails: number[] = [];
  #arrived: (n: number) => void = () => {};
  #n = 0;

  hear(n: number): void {
    this.#arrived(n);
  }

  contender(publish: (n: number) => Promise<unknown>): Contender {
    return async (count) => {
      const round: number[] = [];
      while (round.length < count) {
        const heard = new Promise<number>((resolve, reject) => {
          this.#arrived = (n) =>
            n === this.#n ? resolve(performance.now()) : reject(new Error("the wrong update arrived"));
        });
        const started = performance.now();
        await publish(++this.#n);
        round.push(((await heard) - started) * 1000);
      }
      this.tails.push(quantile(round, 0.99));
      return quantile(round, 0.5);
    };
  }
}

const COUNT = 500;

export async function latency({ redis, ioredis, python, json }: Bench): Promise<Comparison[]> {
  const [ours, raw] = [new Stopwatch(), new Stopwatch()];
  await using listening = await connect(json.url);
  await new Subscriber(listening).tick.listen(({ n }) => ours.hear(n));
  const { tick } = new Publisher(redis);

  const rawListening = ioredis.duplicate().on("message", (_, message: string) => raw.hear(JSON.parse(message).n));
  await rawListening.subscribe("rawtick");

  await python.run(`
    import queue
    arrivals = queue.SimpleQueue()
    def callback(data, updated_path):
        if data: arrivals.put((time.perf_counter(), data["n"]))
    listener = CallbackSubscriber("pytick", "localhost", callback, {})
    listener.listen()
    while space.interface.client.publish("__pubspace@0__:pytick", "probe") == 0: pass
    def latencies(count):
        for n in range(count):
            started = time.perf_counter()
            space["pytick"] = {"n": n}
            heard, found = arrivals.get(timeout=10)
            assert found == n
            yield (heard - started) * 1e6
  `);
  const pythonTails: number[] = [];

  const medians = await race(
    {
      ours: ours.contender((n) => tick.publish({ n })),
      raw: raw.contender((n) => ioredis.publish("rawtick", JSON.stringify({ n }))),
      async python(count) {
        const round = (await python.run(`list(latencies(${count}))`)) as number[];
        pythonTails.push(quantile(round, 0.99));
        return quantile(round, 0.5);
      },
    },
    COUNT,
    41,
  );
  rawListening.disconnect();

  const p99 = (tails: Rounds): Rounds => tails.slice(-medians.ours.length);
  const [median, tail] = ["Publish to callback, median", "Publish to callback, p99"];
  return [
    { work: median, against: "a raw PUBLISH", unit: "us", ours: medians.ours, theirs: medians.raw, target: 2 },
    { work: median, against: PEERS.python, unit: "us", ours: medians.ours, theirs: medians.python, target: 0.4 },
    { work: tail, against: "a raw PUBLISH", unit: "us", ours: p99(ours.tails), theirs: p99(raw.tails) },
    { work: tail, against: PEERS.python, unit: "us", ours: p99(ours.tails), theirs: p99(pythonTails) },
  ];
}
