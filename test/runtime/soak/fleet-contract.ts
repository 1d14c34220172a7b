import type { Connection } from "reem-ts";
import * as reem from "reem-ts/codegen/v1";
import { channel, key, ndarray } from "reem-ts/schema";
import * as z from "zod";
import type { Parcel } from "./workload.js";

/** Shorter than most outages, so that values expire in them. */
export const TTL_MS = 500;
/** A client knows the server's clock only as well as its promptest reply, and on a loaded machine that may be late. */
export const SLACK_MS = 500;

/** `sentAt` is when the call was made. The soak runs on one machine, so all its clocks agree. */
export interface Dated extends Parcel {
  readonly sentAt: number;
}

export interface Id {
  readonly id: string;
}

/** A write may wait for one `ttlMs`, and its value may then live for another. */
export function isOverdue({ sentAt }: Dated, now: number): boolean {
  return now - sentAt > 2 * TTL_MS + SLACK_MS;
}

export function isExpiring(redisKey: string): boolean {
  return /^(beacon|lease):/.test(redisKey);
}

/** Whether the fleet's checks account for a key. */
export function isFleetKey(redisKey: string): boolean {
  return isExpiring(redisKey) || /^crew:\w+(&&&&(metadata|sequence|history))?$/.test(redisKey);
}

const dated = z.object({ tag: z.string(), id: z.int(), parts: z.record(z.string(), ndarray()), sentAt: z.number() });

const contract = {
  /** Members keep appearing, and stay. Each holds the tag of its last publish. */
  crew: channel(z.object({ tag: z.string() }), { name: "crew:{id}", history: 1000 }),
  /** Members lapse or are deleted, and come back. */
  beacon: channel(dated, { name: "beacon:{id}", history: 3, ttlMs: TTL_MS }),
  lease: key(dated, { name: "lease:{id}", ttlMs: TTL_MS }),
};

export class FleetStore extends reem.Store<never> {
  declare readonly lease: (id: Id) => reem.ValueNode<Dated, Dated> & { sentAt: reem.ValueNode<number, number> };

  constructor(redis: Connection) {
    super(redis, contract);
  }
}

export class FleetPublisher extends reem.Publisher {
  declare readonly crew: (id: Id) => reem.PublisherNode<{ tag: string }>;
  declare readonly beacon: (id: Id) => reem.PublisherNode<Dated> & reem.Deletable;

  constructor(redis: Connection) {
    super(redis, contract);
  }
}

export class FleetSubscriber extends reem.Subscriber {
  declare readonly crew: reem.SubscriberFamily<Id, Id, reem.ReadableNode<{ tag: string }>, { tag: string }>;
  declare readonly beacon: reem.SubscriberFamily<Id, Id, unknown, Dated>;

  constructor(redis: Connection) {
    super(redis, contract, reem.families);
  }
}
