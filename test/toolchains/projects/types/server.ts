import { binaryShip, type Connection, connect, defineShip, JsonClient, NDArray } from "reem-ts";
import { Store, Subscriber } from "./generated/index.js";

export const home: string | undefined = process.env.HOME;

export const counter = defineShip<number>({
  label: "counter",
  checkFit: (value) => typeof value === "number",
  write(key, value, client) {
    // @ts-expect-error: there is no such command
    client.hsett(key, { value });
    // @ts-expect-error: a key is text or a Buffer
    client.hset(new Date(), { value });
    // @ts-expect-error: a ship may not end the transaction
    client.exec();
    client.hset(key, { value }).hset(key, "bytes", Buffer.from("1"));
  },
  read: (key, client) => client.hgetall(key),
  interpretRead: () => 1,
});

export const first = binaryShip<number>({
  label: "first",
  checkFit: () => false,
  encode: (value) => Buffer.of(value),
  decode(bytes) {
    // @ts-expect-error: a Buffer has no such method
    bytes.readUInt9(0);
    return bytes.readUInt8(0);
  },
});

export const connections = [
  connect({ cluster: ["a"] }, { redis: { tls: { ca: Buffer.from(""), servername: "a" }, family: 4 } }),
  // @ts-expect-error: there is no such option
  connect("a", { redis: { pasword: "" } }),
  // @ts-expect-error: Node's own options are typed too
  connect("a", { redis: { tls: { servername: 1 } } }),
];

export const dump = async (redis: Connection) => (await new JsonClient(redis).callBuffer("GET", "k"))?.readUInt8(0);

// With `declaration`, these inferred types must have names that a user's package can spell.
export const array = NDArray.zeros("uint8", [1]);
export const name = (redis: Connection) => new Store(redis).robot.name;
export const listen = (redis: Connection) => new Subscriber(redis).command.listen();
