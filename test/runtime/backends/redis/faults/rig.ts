import { type ConnectOptions, type ConnectTarget, connect, KeyValueStore, type Status } from "reem-ts";
import { onTestFinished } from "vitest";
import { Publisher, Store, Subscriber } from "../../../../support/contract/generated/index.js";
import {
  type RedisOptions,
  type ServerKind,
  startRedis,
  type TestServer,
  until,
} from "../../../../support/servers/index.js";
import { FaultyProxy } from "./proxy.js";

/** For tests that wait for a timeout to pass. The rest use one that a loaded machine cannot reach. */
export const SHORT_TIMEOUT = { timeoutMs: 1500 };

/** A connection that closes when the test ends, with its clients and all that it has reported. */
export async function join(target: ConnectTarget, options: ConnectOptions = {}) {
  const errors: Error[] = [];
  const statuses: [Status, Error | undefined][] = [];
  const redis = await connect(target, {
    timeoutMs: 20_000,
    onError: (error) => errors.push(error),
    onStatus: (status, cause) => statuses.push([status, cause]),
    ...options,
  });
  onTestFinished(() => redis.close());
  return {
    redis,
    errors,
    statuses,
    store: new Store(redis),
    publisher: new Publisher(redis),
    subscriber: new Subscriber(redis),
    kv: new KeyValueStore(redis),
    becomes: (status: Status) => until(() => redis.status === status, `the status to be ${status}`),
  };
}

export type Client = Awaited<ReturnType<typeof join>>;

/** Stops something when the test ends. */
export async function owned<T extends { stop(): Promise<void> }>(starting: Promise<T>): Promise<T> {
  const started = await starting;
  onTestFinished(() => started.stop());
  return started;
}

/** A server, a client that is `near` it, and one that is `far`, behind a proxy. */
export async function rig(far: ConnectOptions = {}, kind: ServerKind = "json", options: RedisOptions = {}) {
  const server = await owned(startRedis(kind, options));
  const proxy = await owned(FaultyProxy.start(server));
  return { server, proxy, near: await join(server.url), far: await join(proxy.url, far) };
}

/** The error that a call rejects with. */
export function failure(call: Promise<unknown>): Promise<Error> {
  return call.then(
    () => Promise.reject(new Error("the call succeeded")),
    (error: Error) => error,
  );
}

/** For each call, "ok" or the name of its error. */
export async function outcomes(calls: readonly Promise<unknown>[]): Promise<string[]> {
  return (await Promise.allSettled(calls)).map((result) => (result.status === "rejected" ? result.reason.name : "ok"));
}

/** Every key with its content, to show that a refused call changed nothing. */
export async function dump({ admin }: TestServer): Promise<Record<string, string | undefined>> {
  const keys = await admin.keys("*");
  const values = await Promise.all(keys.map((key) => admin.dumpBuffer(key)));
  return Object.fromEntries(keys.map((key, i) => [key, values[i]?.toString("base64")]));
}

/** How often the server has run a command, or refused to. */
export async function timesCalled({ admin }: TestServer, command: string): Promise<number> {
  const stats = new RegExp(`cmdstat_${command}:calls=(\\d+).*rejected_calls=(\\d+)`).exec(
    await admin.info("commandstats"),
  );
  return Number(stats?.[1] ?? 0) + Number(stats?.[2] ?? 0);
}
