import { binaryShip, type Connection, defineShip, JsonClient, KeyValueStore, NDArray } from "reem-ts";
import { Publisher, Store } from "../../../support/contract/generated/index.js";

const MiB = 2 ** 20;

const times = <T>(count: number, item: T): T[] => Array(count).fill(item);
const text = (char: string, mebi: number) => char.repeat(mebi * MiB);
const paths = (count: number, value: unknown) => Object.fromEntries(times(count, 0).map((_, i) => [`{a}${i}`, value]));
const doubled = (levels: number): unknown => (levels === 0 ? text("x", 1 / 1024) : times(2, doubled(levels - 1)));
const nested = (levels: number) => times(levels, 0).reduce((inner: unknown) => [inner], 1);

class Blank {
  readonly length: number;
  constructor(length: number) {
    this.length = length;
  }
}

export const SHIPS = [
  binaryShip<Blank>({
    label: "blank",
    checkFit: (value) => value instanceof Blank,
    encode: ({ length }) => Buffer.alloc(length),
    decode: ({ length }) => new Blank(length),
  }),
  defineShip<URL>({
    label: "wordy",
    checkFit: (value) => value instanceof URL,
    write: (key, _, client) => client.hset(key, "text", text("語", 90)),
    read: (key, client) => client.hgetall(key),
    interpretRead: () => new URL("a:"),
  }),
];

type Input = (redis: Connection) => Promise<unknown>;

const set = (value: () => unknown): Input => {
  return (redis) => new KeyValueStore(redis).set("k", value());
};
const jsonSet = (value: () => unknown): Input => {
  return (redis) => new JsonClient(redis).set("k", ".", value());
};

const VALUES: Record<string, () => unknown> = {
  "70 MiB of quotes": () => text('"', 70),
  "600 strings of 1 MiB": () => times(600, text("x", 1)),
  "quotes that pass the limit only when escaped": () => text('"', 60),
  brackets: () => text("[}", 30),
  "control characters": () => text("\u0001", 63),
  backslashes: () => text("\\", 33),
  "text that is not ASCII": () => text("語", 22),
  "a member's name": () => ({ [text('"', 70)]: 1 }),
  "one string 10,000 times": () => times(10_000, text("語", 1)),
  "one name 10,000 times": () => times(10_000, { [text("x", 1)]: 1 }),
  "one row of numbers 100,000 times": () => times(100_000, times(10_000, 0.123456789)),
  "a list that doubles 40 times": () => doubled(40),
  "a list of one number that doubles 40 times": () => times(40, 0).reduce((inner: unknown) => [inner, inner], 1),
  "nesting of 100,000 levels": () => nested(100_000),
};

const each = (title: string, send: (value: () => unknown) => Input) =>
  Object.fromEntries(Object.entries(VALUES).map(([name, value]) => [`${title}: ${name}`, send(value)]));

/** Calls that are past a limit, on any backend. */
export const STORE_INPUTS: Record<string, Input> = {
  ...each("set", set),
  "a typed write": (redis) => new Store(redis).robot.name.write(text('"', 70)),
  "a string's append": (redis) => new Store(redis).robot.name.append(text("{", 70)),
  "a list's append": (redis) => new Store(redis).robot.log.append(...times(600, text("x", 1))),
  "an insert that grows when escaped": (redis) => new Store(redis).robot.log.insert(0, ...times(30, text("\0", 10))),
  "an append of one string 10,000 times": (redis) => new Store(redis).robot.log.append(...times(10_000, text("語", 1))),
  setMany: (redis) => new KeyValueStore(redis).setMany(paths(20, `語${text("x", 60)}`)),
  publish: (redis) => new Publisher(redis).status.text.publish(text('"', 70)),
  explain: (redis) => new KeyValueStore(redis).explain("k", times(600, text('"', 1))),
  "one large array": set(() => NDArray.zeros("uint8", [257 * MiB])),
  "many small arrays": set(() => times(1_000_000 / 4, NDArray.zeros("uint8", [16_000]))),
  "many ships that each make their bytes": set(() => times(10_000, new Blank(200 * MiB))),
  "a ship of text that is not ASCII": set(() => new URL("a:")),
  "many arrays under one long name": set(() => ({ [text("x", 1)]: times(10_000, NDArray.zeros("uint8", [1])) })),
};

export const JSON_CLIENT_INPUTS: Record<string, Input> = {
  ...each("JsonClient", jsonSet),
  strAppend: (redis) => new JsonClient(redis).strAppend("k", text('"', 70)),
  arrAppend: (redis) => new JsonClient(redis).arrAppend("k", ".", ...times(30, text("\0", 10))),
  call: (redis) => new JsonClient(redis).call("RPUSH", "k", ...times(10_000, text("語", 1))),
  "a call of bytes": (redis) => new JsonClient(redis).call("RPUSH", "k", ...times(10_000, Buffer.alloc(100 * MiB))),
  pipeline(redis) {
    const pipeline = new JsonClient(redis).pipeline();
    for (const value of times(10_000, `語${text("x", 30)}`)) pipeline.set("k", ".", value);
    return pipeline.exec();
  },
};
