import assert from "node:assert/strict";
import { type Connection, connect, drawArray, ForbiddenError, NDArray } from "reem-ts";
import { type Gateway, serveGateway } from "reem-ts/gateway";
import { useChannel, useKey } from "reem-ts/react";
import { delivered } from "reem-ts/testing";
import { contract, Publisher, type Status, Store, Subscriber, schemas } from "./generated/index.js";

// A user's program, as written against release 2. `write` made the stored data beside it.

const [r1, r2] = [schemas.RobotId.parse("r1"), schemas.RobotId.parse("r2")];
const scan = NDArray.from([1.5, -2], "float32");
const status: Status = { mode: "idle", battery: 80, scan };
const lease = { owner: "r1", uses: 1, log: [], held: true };
/** One name has Python's spelling where there is RedisJSON. The long ones give metadata in text its digest. */
const scans = Object.fromEntries(
  ["q[0]", ...["a", "b"].map((letter) => letter.repeat(2100))].map((name) => [name, scan]),
);

export async function write(redis: Connection): Promise<void> {
  const [store, publisher] = [new Store(redis), new Publisher(redis)];
  await store.lease({ bin: 7 }).write(lease);
  await store.scans.write(scans);
  await publisher.status({ id: r1 }).publish(status, { dropUnsent: true });
  for (const step of [1, 2, 3]) await publisher.job.publish({ step });
}

export async function readAndChange(redis: Connection): Promise<void> {
  const [store, publisher, subscriber] = [new Store(redis), new Publisher(redis), new Subscriber(redis)];
  assert.deepEqual(await store.lease.list(), [{ bin: 7 }]);
  assert.deepEqual(await store.getMany(["lease:7", "scans"]), [lease, scans]);
  assert.equal(await store.scans.at("q[0]").delete(), true);
  assert.deepEqual(await subscriber.status.list(), [{ id: r1 }]);
  assert.equal(await subscriber.status({ id: r1 }).battery.read(), 80);

  const gone: unknown[] = [];
  await using fleet = await subscriber.status.all.listen(() => {}, { onGone: (event) => gone.push(event) });
  assert.deepEqual(fleet.value(), [{ params: { id: r1 }, data: status }]);
  await publisher.status({ id: r2 }).publish(status);
  await publisher.status({ id: r1 }).delete();
  await delivered(redis);
  assert.deepEqual([fleet.get({ id: r2 }), gone], [status, [{ params: { id: r1 }, reason: "deleted" }]]);

  // A program saves a position, and gives it to a later release.
  await using replay = subscriber.job.updates({ replay: true });
  const first = (await replay.next()).value;
  assert.match(first.position, /^\w+:1:job$/);
  assert.ok(first.publishedAt > 0);
  await using resumed = subscriber.job.updates({ after: first.position });
  assert.deepEqual((await resumed.next()).value.data, { step: 2 });

  await using gateway = await serve(redis);
  await using page = await connect(gateway.url, { token: () => "secret", waitMs: 1000 });
  assert.deepEqual(await new Subscriber(page).status({ id: r2 }).scan.read(), scan);
  await new Store(page).lease({ bin: 7 }).update((held) => ({ ...held, uses: held.uses + 1 }));
  assert.equal(await store.lease({ bin: 7 }).uses.read(), 2);
  await assert.rejects(new Store(page).scans.read(), ForbiddenError);
}

export function serve(redis: Connection): Promise<Gateway> {
  return serveGateway(redis, contract, {
    port: 0,
    origins: ["http://localhost:5173"],
    limits: { clients: 10 },
    authorize: ({ token }) =>
      token === "secret" && { write: { job: true, status: true, lease: ({ bin }) => bin === 7 } },
  });
}

/** Only compiled. */
export function useDashboard(redis: Connection, canvas: Parameters<typeof drawArray>[0]): string {
  const subscriber = new Subscriber(redis);
  const battery: Subscriber.Node<number> = subscriber.status({ id: r1 }).battery;
  const { data, status, error } = useChannel(battery);
  const { data: members } = useChannel(subscriber.status.all);
  const { data: held } = useKey(new Store(redis).lease({ bin: 7 }), { pollMs: 500 });
  drawArray(canvas, NDArray.zeros("uint8", [2, 2, 3]), { bgr: true });
  return `${data?.toFixed()} ${status} ${error?.message} ${members?.[0]?.params.id} ${held?.owner}`;
}
