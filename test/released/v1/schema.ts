import { binaryShip } from "reem-ts";
import { bytes, channel, key, ndarray, shipped } from "reem-ts/schema";
import { z } from "zod";

const link = binaryShip<URL>({
  label: "link",
  version: 3,
  checkFit: (value) => value instanceof URL,
  encode: (url) => Buffer.from(url.href),
  decode: (data) => new URL(data.toString()),
  compress: { over: 64 },
});

export const Pose = z.object({ x: z.number(), y: z.number() });

export const robot = key(
  z.object({
    id: z.string().brand<"Id">(),
    pose: Pose.nullable(),
    armed: z.boolean().default(false),
    built: z.date(),
    ticks: z.array(z.bigint()),
    tags: z.set(z.string()),
    gains: z.map(z.int(), z.number()),
    span: z.tuple([z.int(), z.string()]),
    scans: z.record(z.string(), ndarray({ dtype: "float32", shape: [null] })),
    firmware: bytes(),
    links: z.array(shipped(link)),
    notes: z.unknown(),
  }),
);

export const level = key(z.number(), { name: "level:{tank}" });
export const grid = key(ndarray({ dtype: "int16", shape: [2, 2] }));
export const command = channel(z.object({ speed: z.number(), mask: bytes().optional() }), { history: 5 });
