import { type Connection, connect } from "reem-ts";
import { Publisher, Store, Subscriber } from "../contract/generated/index.js";
import { type Bench, type Comparison, type Contender, race, timed } from "../measure.js";

type Sections = Record<string, Record<string, Record<string, number>>>;

/** Ten by ten groups of 1 KB make 100 KB. The number that is changed is the last of all, which is the dearest to find. */
function documentOf(side: number): { value: Sections; last: [string, string, string] } {
  const table = <T>(count: number, prefix: string, make: (i: number) => T): Record<string, T> =>
    Object.fromEntries(Array.from({ length: count }, (_, i) => [`${prefix}${i}`, make(i)]));
  const value = table(side, "zone", () => table(side, "rack", () => table(50, "sensor", (i) => 1000.125 + i)));
  return { value, last: [`zone${side - 1}`, `rack${side - 1}`, "sensor49"] };
}

async function change(redis: Connection, side: number): Promise<Contender> {
  const { value, last } = documentOf(side);
  const root = new Store(redis).sections({ size: side });
  await root.write(value);
  const node = root.at(last[0]).at(last[1]).at(last[2]);
  // Every other value is shorter, so that the text keeps changing its length.
  const valueFor = (n: number): number => (n % 2 === 0 ? n : n + 0.125);
  return timed(
    (n) => node.write(valueFor(n)),
    async (_, n) => (await node.read()) === valueFor(n),
  );
}

/** From publishing a number to a callback that has the whole new value. */
async function mirror(redis: Connection, listening: Connection, side: number): Promise<Contender> {
  const { value, last } = documentOf(side);
  const root = new Publisher(redis).mirrored({ size: side });
  await root.publish(value);
  let hear = (_: number | undefined): void => {};
  await new Subscriber(listening).mirrored({ size: side }).listen((data) => hear(data[last[0]]?.[last[1]]?.[last[2]]));
  const node = root.at(last[0]).at(last[1]).at(last[2]);
  const act = (n: number): Promise<number | undefined> =>
    new Promise((resolve, reject) => {
      hear = resolve;
      node.publish(n).catch(reject);
    });
  return timed(act, (heard, n) => heard === n);
}

export async function largeDocuments({ redis, json, plain }: Bench): Promise<Comparison[]> {
  await using onPlain = await connect(plain.url);
  await using listening = await connect(json.url);
  const { value, last } = documentOf(10);
  await plain.admin.set("raw", JSON.stringify(value));
  const rewrite = async (n: number): Promise<unknown> => {
    const document = JSON.parse((await plain.admin.get("raw")) as string);
    document[last[0]][last[1]][last[2]] = n;
    return plain.admin.set("raw", JSON.stringify(document));
  };
  const text = await race(
    {
      ours: await change(onPlain, 10),
      theirs: timed(rewrite, async (_, n) => (await plain.admin.get("raw"))?.endsWith(`:${n}}}}`)),
    },
    100,
  );
  const module = await race({ ours: await change(redis, 10), theirs: await change(redis, 1) }, 1000);
  const mirrored = await race(
    { ours: await mirror(redis, listening, 10), theirs: await mirror(redis, listening, 1) },
    500,
  );

  const work = "Change one number in 100 KB";
  return [
    { work: `${work}, plain Redis`, against: "read, parse and write", unit: "us", ...text, target: 0.5 },
    { work: `${work}, RedisJSON`, against: "the same in 1 KB", unit: "us", ...module, target: 1.5 },
    { work: `${work}, through to a mirror`, against: "the same in 1 KB", unit: "us", ...mirrored, target: 1.5 },
  ];
}
