import { NDArray } from "reem-ts";
import { bareSocket } from "../bare-socket.js";
import { Store } from "../contract/generated/index.js";
import { type Bench, type Comparison, compare, race, timed, timedInPython } from "../measure.js";

const SHAPE = [480, 640, 3] as const;

async function frames({ redis, ioredis, python, json }: Bench, dtype: "uint8" | "float64"): Promise<Comparison[]> {
  const store = new Store(redis);
  const node = (dtype === "uint8" ? store.frame : store.depth) as Store["frame"];
  const image = NDArray.zeros(dtype as "uint8", SHAPE);
  image.data.fill(7);
  const bytes = Buffer.from(image.data.buffer);
  const Data = image.data.constructor as typeof Uint8Array;
  using socket = await bareSocket(json.port);
  await python.run(`image = np.full((480, 640, 3), 7, "${dtype}")`);

  // One MULTI each way, as a careful hand would write it, so that a reader never gets a torn frame.
  const rawWrite = (id: number): Promise<unknown> =>
    ioredis
      .multi()
      .call("JSON.SET", "rawframe", "$", JSON.stringify({ id }))
      .hset("rawframe.image", { arr: bytes, dtype, shape: "(480, 640, 3)" })
      .exec();
  const rawRead = async (): Promise<{ id: number; image: { data: Uint8Array } }> => {
    const replies = await ioredis.multi().call("JSON.GET", "rawframe").hgetallBuffer("rawframe.image").exec();
    const [text, { arr }] = (replies ?? []).map(([, reply]) => reply) as [string, { arr: Buffer<ArrayBuffer> }];
    return { ...JSON.parse(text), image: { data: new Data(arr.buffer, arr.byteOffset, image.data.length) } };
  };
  const [count, rounds] = dtype === "uint8" ? [50, 75] : [6, 41];
  const written = await race(
    {
      ours: timed(
        (id) => node.write({ id, image }),
        async (_, n) => (await node.read()).id === n,
      ),
      ioredis: timed(rawWrite, async (_, n) => (await rawRead()).id === n),
      python: timedInPython(python, 'kv["pyframe"] = {"id": n, "image": image}', 'kv["pyframe"].read()["id"] == n'),
      socket: timed(
        () => socket.set(bytes),
        async () => (await ioredis.hstrlen("bare", "arr")) === bytes.length,
      ),
    },
    count,
    rounds,
  );
  const hasPixels = (frame: { image: { data: Uint8Array } }): boolean => frame.image.data[image.data.length - 1] === 7;
  const read = await race(
    {
      ours: timed(() => node.read(), hasPixels),
      ioredis: timed(rawRead, hasPixels),
      python: timedInPython(python, 'found = kv["pyframe"].read()', 'found["image"][-1, -1, -1] == 7'),
    },
    count,
    rounds,
  );
  const usual = { ioredis: 1.1, python: 1 };
  return [
    ...compare(
      `Write a 640 x 480 x 3 ${dtype} frame`,
      written,
      dtype === "uint8" ? { ioredis: 0.6, python: 1, socket: 1.5 } : usual,
    ),
    ...compare(`Read a 640 x 480 x 3 ${dtype} frame`, read, usual),
  ];
}

export function manyArrays(count: number): Record<string, NDArray<"float64", readonly [7]>> {
  return Object.fromEntries(
    Array.from({ length: count }, (_, i) => [`a${i}`, NDArray.from([i, 1, 2, 3, 4, 5, 6], "float64")]),
  );
}

async function smallArrays({ redis, python }: Bench): Promise<Comparison[]> {
  const { arrays } = new Store(redis);
  const value = manyArrays(100);
  await python.run('arrays = {f"a{i}": np.array([i, 1, 2, 3, 4, 5, 6], "float64") for i in range(100)}');
  const written = await race(
    {
      ours: timed(
        () => arrays.write(value),
        async () => (await arrays.at("a99").read()).get(0) === 99,
      ),
      python: timedInPython(python, 'kv["pyarrays"] = arrays', 'kv.get("pyarrays.a99")[0] == 99'),
    },
    50,
  );
  const read = await race(
    {
      ours: timed(
        () => arrays.read(),
        (found) => found.a99?.get(0) === 99,
      ),
      python: timedInPython(python, 'found = kv["pyarrays"].read()', 'found["a99"][0] == 99'),
    },
    50,
  );
  return [
    ...compare("Write 100 small arrays", written, { python: 1 / 8 }),
    ...compare("Read 100 small arrays", read, { python: 1 / 3 }),
  ];
}

export async function arrays(bench: Bench): Promise<Comparison[]> {
  return [...(await frames(bench, "uint8")), ...(await frames(bench, "float64")), ...(await smallArrays(bench))];
}
