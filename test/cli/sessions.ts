import { randomUUID } from "node:crypto";
import { connect, KeyValueStore, PublishSpace } from "reem-ts";
import { onTestFinished } from "vitest";
import { Session } from "../../cli/data/session.js";
import { contract } from "../support/contract/generated/entries.js";
import type { TestServer } from "../support/servers/index.js";

/** A prefix of its own on a server, with what the commands work through: `typed` has the test contract. */
export async function sessions(server: TestServer) {
  const prefix = `${randomUUID()}:`;
  const errors: Error[] = [];
  const redis = await connect(server.url, { prefix, onError: (error) => errors.push(error) });
  onTestFinished(() => redis.close());
  return {
    prefix,
    errors,
    redis,
    kv: new KeyValueStore(redis),
    space: new PublishSpace(redis),
    bare: new Session(redis),
    typed: new Session(redis, contract),
  };
}
