import { connect, KeyValueStore, NDArray } from "reem-ts";
import type { TestServer } from "../../test/support/servers/index.js";
import { type Bench, type Comparison, type Contender, race } from "../measure.js";

// While a call runs, the server does nothing else. So these rows give the server's own count of its time.

const array = (n: number): NDArray => NDArray.from([n, n, n], "float32");

function record<T>(size: number, entry: (n: number) => readonly [string, T]): Record<string, T> {
  return Object.fromEntries(Array.from({ length: size }, (_, n) => entry(n)));
}

async function scriptMicros({ admin }: TestServer): Promise<number> {
  const stats = (await admin.info("commandstats")).matchAll(/^cmdstat_fcall(?:_ro)?:calls=\d+,usec=(\d+)/gm);
  return [...stats].reduce((sum, [, micros]) => sum + Number(micros), 0);
}

/** `act` says whether its result was right. */
function onServer(server: TestServer, act: () => Promise<boolean>): Contender {
  return async (count) => {
    const before = await scriptMicros(server);
    for (let i = 0; i < count; i++) if (!(await act())) throw new Error(`the data did not arrive: ${act}`);
    return ((await scriptMicros(server)) - before) / count;
  };
}

async function rowsOn(server: TestServer, kind: string): Promise<Comparison[]> {
  await using redis = await connect(server.url, { prefix: "time:" });
  const kv = new KeyValueStore(redis);
  const rows: Comparison[] = [];
  type Act = () => Promise<boolean>;
  const add = async (work: string, ours: Act, against: string, theirs: Act, target: number, count: number) => {
    const times = await race({ ours: onServer(server, ours), theirs: onServer(server, theirs) }, count, 21);
    rows.push({ work: `Server time, ${kind}: ${work}`, against, unit: "us", ...times, target });
  };

  for (const [what, value] of [
    ["numbers", (n: number) => n],
    ["arrays", array],
  ] as const) {
    const sized = async (size: number): Promise<{ get: Act; set: Act }> => {
      const name = `${what}${size}`;
      await kv.set(name, {});
      const values = record<unknown>(size, (n) => [`${name}.m${n}`, value(n)]);
      await kv.setMany(values);
      return {
        get: async () => (await kv.getMany(Object.keys(values))).length === size,
        set: () => kv.setMany(values).then(() => true),
      };
    };
    const [large, small] = [await sized(1000), await sized(100)];
    await add(`getMany of 1,000 ${what} in a key`, large.get, "a tenth of it", small.get, 12, 5);
    await add(`setMany of 1,000 ${what} in a key`, large.set, "a tenth of it", small.set, 12, 5);
  }

  for (const size of [10_000, 1000, 1])
    await kv.set(`crowd${size}`, { n: 1, ...record(size, (n) => [`a${n}`, array(n)]) });
  const leaves: Record<string, (size: number) => Act> = {
    "read a number": (size) => async () => (await kv.get(`crowd${size}.n`)) === 1,
    "write a number": (size) => () => kv.set(`crowd${size}.n`, 1),
    "read an array": (size) => async () => (await kv.get(`crowd${size}.a0`)) instanceof NDArray,
    "write an array": (size) => () => kv.set(`crowd${size}.a0`, array(0)),
  };
  for (const [what, act] of Object.entries(leaves)) {
    const work = `${what} beside 10,000 arrays`;
    await add(work, act(10_000), "beside one", act(1), 3, 100);
    if (what === "read a number") await add(work, act(10_000), "a tenth of it", act(1000), 12, 100);
  }

  const [long, short] = [kv.at("long").at("text"), kv.at("short").at("text")];
  await kv.setMany({ long: { text: "größe\n".repeat(111_111) }, short: { text: "größe\n".repeat(11_111) } });
  const strings: Record<string, (node: typeof long) => Act> = {
    "length() of": (node) => async () => (await node.length()) >= 66_666,
    "append to": (node) => async () => (await node.append("x")) > 66_666,
  };
  for (const [what, act] of Object.entries(strings)) {
    const work = `${what} a 1 MB string`;
    await add(work, act(long), "reading it", async () => typeof (await long.read()) === "string", 2, 10);
    await add(work, act(long), "a tenth of it", act(short), 12, 10);
  }
  return rows;
}

export async function serverTime({ json, plain }: Bench): Promise<Comparison[]> {
  return [...(await rowsOn(json, "RedisJSON")), ...(await rowsOn(plain, "plain"))];
}
