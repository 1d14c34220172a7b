import { channel, key, ndarray } from "reem-ts/schema";
import * as z from "zod";

const params = { id: z.string().regex(/^r\d+$/) };
const metres = z.number().meta({ unit: "m" });

/** From the hall's south-west corner. */
export const Pose = z.object({ x: metres, y: metres, theta: z.number().meta({ unit: "rad" }) });

/** A robot's heartbeat. */
export const status = channel(
  z.object({
    pose: Pose,
    speed: z.number().meta({ unit: "m/s" }),
    turn: z.number().meta({ unit: "rad/s" }),
    /** From 0, which is empty, to 1. */
    battery: z.number().min(0).max(1),
  }),
  { name: "status:{id}", params, ttlMs: 2000 },
);

/** What a robot sees. */
export const camera = channel(
  z.object({
    frame: z.int(),
    /** Red, green and blue. */
    image: ndarray({ dtype: "uint8", shape: [null, null, 3] }),
    /** Along the camera's axis. */
    depth: ndarray({ dtype: "float32", shape: [null, null] }).meta({ unit: "m" }),
  }),
  { name: "camera:{id}", params, ttlMs: 2000 },
);

/** The laser's ranges, one for each degree. */
export const scan = channel(ndarray({ dtype: "float32", shape: [360] }).meta({ unit: "m" }), {
  name: "scan:{id}",
  params,
  ttlMs: 2000,
});

/** Where the robots have been. */
export const visits = channel(z.object({ robot: z.string(), station: z.int(), pose: Pose }), { history: 100 });

/** How a robot drives. It reads this as it goes. */
export const settings = key(
  z.object({
    /** A robot that is off falls silent. */
    mode: z.enum(["patrol", "wait", "off"]),
    maxSpeed: z.number().min(0).max(2).meta({ unit: "m/s" }),
    note: z.string().optional(),
  }),
  { name: "settings:{id}", params },
);

/** The camera's intrinsic matrix. */
export const calibration = key(
  z.object({ matrix: ndarray({ dtype: "float64", shape: [3, 3] }), error: z.number().meta({ unit: "px" }) }),
  { name: "calibration:{id}", params },
);
