import type { ChainableCommander, RedisOptions } from "ioredis";
import type { ConnectOptions, Ship, ShipClient } from "reem-ts";

// What a program that imports ioredis itself may pass back and forth.

export const toOurs = (redis: RedisOptions): ConnectOptions => ({ redis });
export const toTheirs = ({ redis }: ConnectOptions): RedisOptions | undefined => redis;
export const client = (pipeline: ChainableCommander): ShipClient => pipeline;
export const read: Ship["read"] = (key: string, pipeline: ChainableCommander) => pipeline.get(key);
