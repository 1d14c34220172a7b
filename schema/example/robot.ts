import { channel, key, ndarray } from "reem-ts/schema";
import { z } from "zod";

/** A position on the floor, in metres and radians. */
export const Pose = z.object({ x: z.number(), y: z.number(), theta: z.number() });

/** What the base reports. */
export const robot = key(
  z.object({
    name: z.string(),
    pose: Pose,
    /** Joint angles in radians, from the base outwards. */
    joints: ndarray({ dtype: "float64", shape: [7] }),
    log: z.array(z.string()),
    sensors: z.record(z.string(), z.object({ ok: z.boolean(), scan: ndarray({ dtype: "float32", shape: [null] }) })),
  }),
);

/** One key for each arm. */
export const arm = key(z.object({ angle: z.number() }), { name: "arm:{id}" });

/** The state of the motor that turns the camera. */
export const actuator = key(z.object({ angle: z.number(), commands: z.int(), note: z.string().optional() }));

/** Frames from the camera. */
export const rawImage = channel(
  z.object({
    id: z.int(),
    /** Rows, columns, and red, green and blue. */
    image: ndarray({ dtype: "uint8", shape: [null, null, 3] }),
  }),
  { name: "raw_image" },
);

/** How fast to turn, in radians a second. None may be lost, so the server retains the last thousand. */
export const command = channel(z.object({ speed: z.number() }), { history: 1000 });
