import { createClient } from "redis";
import { Repository, Schema } from "redis-om";
import { Store, type Telemetry } from "../contract/generated/index.js";
import { type Bench, type Comparison, compare, race, timed, timedInPython } from "../measure.js";

// Measured numbers use all their digits, which is the dearest case for us.
const DOCUMENT: Telemetry = {
  id: 0,
  name: "rover-7",
  mode: "auto",
  site: "north-warehouse",
  firmware: "4.2.1",
  operator: "day-shift",
  armed: true,
  docked: false,
  charging: false,
  battery: 0.87,
  x: 12.337514728391026,
  y: -4.218093476120357,
  z: 0,
  roll: 0.0031415926535897933,
  pitch: -0.012,
  yaw: 1.5707963267948966,
  speed: 0.75,
  temperature: 41.5,
  errors: 0,
  uptime: 86_400,
};

/** Calls in a round, and rounds. Many short ones give a narrower spread than a few long ones. */
const ROUNDS = [100, 251] as const;

export async function small({ redis, ioredis, python, json }: Bench): Promise<Comparison[]> {
  const { telemetry } = new Store(redis);
  const client = await createClient({ url: json.url }).connect();
  const fields = Object.entries(DOCUMENT).map(([name, value]) => [name, { type: typeof value }]);
  const repository = new Repository(new Schema("om", Object.fromEntries(fields)), client);

  await telemetry.write(DOCUMENT);
  await ioredis.call("JSON.SET", "raw", "$", JSON.stringify(DOCUMENT));
  await python.run(`document = json.loads(${JSON.stringify(JSON.stringify(DOCUMENT))})\nkv["py"] = document`);
  const rawGet = async (path: string): Promise<unknown> =>
    JSON.parse((await ioredis.call("JSON.GET", "raw", path)) as string);

  const writeNumber = (inFlight: number) => ({
    ours: timed(
      (n) => telemetry.x.write(n + 0.5),
      async (_, n) => (await telemetry.x.read()) === n + 0.5,
      inFlight,
    ),
    ioredis: timed(
      (n) => ioredis.call("JSON.SET", "raw", "$.x", JSON.stringify(n + 0.5)),
      async (_, n) => (await rawGet(".x")) === n + 0.5,
      inFlight,
    ),
  });
  const pythonWrite = timedInPython(python, 'kv["py"]["x"] = n + 0.5', 'kv.get("py.x") == n + 0.5');

  const numberWritten = await race({ ...writeNumber(1), python: pythonWrite }, ...ROUNDS);
  const numberRead = await race(
    {
      ours: timed(
        () => telemetry.speed.read(),
        (speed) => speed === 0.75,
      ),
      ioredis: timed(
        () => rawGet(".speed"),
        (speed) => speed === 0.75,
      ),
      python: timedInPython(python, 'speed = kv.get("py.speed")', "speed == 0.75"),
    },
    ...ROUNDS,
  );
  const documentWritten = await race(
    {
      ours: timed(
        (id) => telemetry.write({ ...DOCUMENT, id }),
        async (_, n) => (await telemetry.id.read()) === n,
      ),
      ioredis: timed(
        (id) => ioredis.call("JSON.SET", "raw", "$", JSON.stringify({ ...DOCUMENT, id })),
        async (_, n) => (await rawGet(".id")) === n,
      ),
      python: timedInPython(python, 'kv["py"] = {**document, "id": n}', 'kv.get("py.id") == n'),
      om: timed(
        (id) => repository.save("1", { ...DOCUMENT, id }),
        async (_, n) => (await repository.fetch("1")).id === n,
      ),
    },
    ...ROUNDS,
  );
  const isDocument = (found: unknown): boolean => (found as Telemetry).uptime === DOCUMENT.uptime;
  const documentRead = await race(
    {
      ours: timed(() => telemetry.read(), isDocument),
      ioredis: timed(() => rawGet("."), isDocument),
      python: timedInPython(python, 'found = kv["py"].read()', 'found["uptime"] == 86400'),
      om: timed(() => repository.fetch("1"), isDocument),
    },
    ...ROUNDS,
  );
  // Python REEM has only one call in flight, and needs fewer to be measured.
  const pipelined = await race({ ...writeNumber(64), python: (count) => pythonWrite(count / 10) }, 3000, 51);
  await client.quit();

  const targets = { ioredis: 1.25, python: 1, om: 1 };
  return [
    ...compare("Write one number", numberWritten, targets),
    ...compare("Read one number", numberRead, targets),
    ...compare("Write a 20-field document", documentWritten, targets),
    ...compare("Read a 20-field document", documentRead, targets),
    ...compare("Write with 64 in flight", pipelined, { ioredis: 1, python: 1 / 5 }),
  ];
}
