import { binaryShip, NDArray } from "reem-ts";
import { channel, key, ndarray, shipped } from "reem-ts/schema";
import * as z from "zod";

/** An image of one row, in a ship of the user's. */
export const stripShip = binaryShip<NDArray>({
  label: "strip",
  checkFit: (value) => value instanceof NDArray,
  encode: ({ data }) => new Uint8Array(data.buffer),
  decode: (bytes) => new NDArray("uint8", [8, bytes.length / 8], new Uint8Array(bytes)),
});

/** Where it is on the floor. */
export const Pose = z.object({ x: z.number().meta({ unit: "m" }), y: z.number() });

/** What the <b>base</b> reports. */
export const robot = key(
  z.object({
    pose: Pose,
    /** At most two. */
    speed: z.number().max(2).meta({ unit: "m/s" }),
    mode: z.enum(["idle", "run"]),
    note: z.string().optional(),
    joints: ndarray({ dtype: "float64", shape: [3] }),
    tools: z.record(z.string(), z.array(z.int())),
    read: z.int().optional(),
    "top speed": z.number().optional(),
  }),
);

export const arm = key(z.object({ angle: z.number() }), { name: "arm:{id}", params: { id: z.int().brand("Arm") } });
export const camera = channel(z.object({ id: z.int(), image: ndarray() }));
export const beat = channel(z.object({ n: z.number() }), { name: "beat:{id}", ttlMs: 3000 });
export const log = channel(z.object({ step: z.int(), image: ndarray().optional() }), { history: 3 });
export const level = channel(z.number().min(0).meta({ unit: "V" }));
export const weights = key(
  z.object({ values: ndarray({ dtype: "float32" }).refine(({ data }) => data[0] === 1, "must start at 1") }),
);
export const strip = key(z.object({ image: shipped(stripShip) }));

export const plan = key(
  z.object({
    jobs: z.array(z.object({ id: z.int(), v: z.int() })),
    at: z.date(),
    gain: z.number(),
    retries: z.int().default(3),
    limit: z.number().max(2).catch(0.5),
    tags: z.set(z.string()),
    drive: z.discriminatedUnion("kind", [
      z.object({ kind: z.literal("run"), speed: z.number() }),
      z.object({ kind: z.literal("dock"), speed: z.number() }),
    ]),
  }),
);
