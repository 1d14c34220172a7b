import { setTimeout as sleep } from "node:timers/promises";
import { NDArray } from "reem-ts";
import { startPython } from "../../test/support/servers/index.js";
import { Publisher } from "../contract/generated/index.js";
import { type Bench, type Comparison, type Contender, compare, race } from "../measure.js";
import { nextMessage, startWorker } from "../worker.js";

const ROUND_MS = 700;

const PYTHON_VIEWER = `
  seen = set()
  def callback(data, updated_path):
      if data and data["image"][-1, -1, -1] == data["id"] % 256: seen.add(data["id"])
  listener = CallbackSubscriber("pyvideo", "localhost", callback, {})
  listener.listen()
`;

/** The time for each different frame that the average subscriber gets while the publisher goes as fast as it can. */
function delivery(
  publish: () => Promise<unknown>,
  counts: () => Promise<unknown>[],
  drain?: () => Promise<unknown>,
): Contender {
  const mean = async (): Promise<number> => {
    const all = (await Promise.all(counts())) as number[];
    return all.reduce((sum, count) => sum + count) / all.length;
  };
  return async () => {
    const before = await mean();
    await publish();
    const delivered = (await mean()) - before;
    if (delivered === 0) throw new Error("no frame arrived");
    await drain?.();
    return (ROUND_MS * 1000) / delivered;
  };
}

async function toSubscribers({ redis, python, json, ioredis }: Bench, count: number): Promise<Comparison[]> {
  const workers = Array.from({ length: count }, () => startWorker("viewer", [json.url]));
  await Promise.all(workers.map(nextMessage));
  const viewers = await Promise.all(workers.map(() => startPython(json)));
  await Promise.all(viewers.map((viewer) => viewer.run(PYTHON_VIEWER)));
  while ((await ioredis.publish("__pubspace@0__:pyvideo", "probe")) < count);

  const { video } = new Publisher(redis);
  const image = NDArray.zeros("uint8", [480, 640, 3]);
  let id = 0;
  await python.run(`
    image, frame_id = np.zeros((480, 640, 3), "uint8"), 0
    def publish_frames(seconds):
        global frame_id
        end = time.perf_counter() + seconds
        while time.perf_counter() < end:
            frame_id += 1
            image[-1, -1, -1] = frame_id % 256
            space["pyvideo"] = {"id": frame_id, "image": image}
  `);

  const times = await race(
    {
      ours: delivery(
        async () => {
          for (const end = performance.now() + ROUND_MS; performance.now() < end; ) {
            image.set(-1, -1, -1, ++id % 256);
            await video.publish({ id, image });
          }
        },
        () =>
          workers.map((worker) =>
            worker.send("count") ? nextMessage(worker) : Promise.reject(new Error("a viewer is gone")),
          ),
      ),
      python: delivery(
        () => python.run(`publish_frames(${ROUND_MS / 1000})`),
        () => viewers.map((viewer) => viewer.run("len(seen)")),
        // Python reads the frame once for every notice, so its subscribers go on working after the round.
        () =>
          untilQuiet(() => ioredis.info("commandstats").then((stats) => /cmdstat_hgetall:calls=\d+/.exec(stats)?.[0])),
      ),
    },
    1,
    9,
  );
  for (const worker of workers) worker.disconnect();
  await Promise.all(viewers.map((viewer) => viewer.stop()));
  return compare(`A frame to each of ${count} subscriber${count === 1 ? "" : "s"}`, times, {
    python: 1,
  });
}

async function untilQuiet(activity: () => Promise<unknown>): Promise<void> {
  for (let last: unknown, now = await activity(); now !== last; [last, now] = [now, await activity()]) await sleep(100);
}

export async function fanOut(bench: Bench): Promise<Comparison[]> {
  return [...(await toSubscribers(bench, 1)), ...(await toSubscribers(bench, 4)), ...(await toSubscribers(bench, 16))];
}
