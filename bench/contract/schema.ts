import { channel, key, ndarray } from "reem-ts/schema";
import { z } from "zod";

const [number, text] = [z.number(), z.string()];

/** Twenty fields, some with rules. */
export const Telemetry = z.object({
  id: z.int().nonnegative(),
  name: text.min(1).max(64),
  mode: z.enum(["idle", "manual", "auto"]),
  site: text,
  firmware: text,
  operator: text,
  armed: z.boolean(),
  docked: z.boolean(),
  charging: z.boolean(),
  battery: number.min(0).max(1),
  x: number,
  y: number,
  z: number,
  roll: number,
  pitch: number,
  yaw: number,
  speed: number,
  temperature: number,
  errors: z.int(),
  uptime: z.int(),
});

const frameOf = <D extends "uint8" | "float64">(dtype: D) =>
  z.object({ id: z.int(), image: ndarray({ dtype, shape: [null, null, 3] }) });
const Sections = z.record(text, z.record(text, z.record(text, number)));

export const telemetry = key(Telemetry);
export const frame = key(frameOf("uint8"));
export const depth = key(frameOf("float64"));
export const arrays = key(z.record(text, ndarray({ dtype: "float64", shape: [7] })));
export const list = key(z.array(number));
const Parcel = z.object({ id: z.int(), to: text, size: z.array(number), note: text });
export const manifest = key(z.object({ parcels: z.array(Parcel) }));
export const sections = key(Sections, { name: "sections:{size}" });

export const tick = channel(z.object({ n: z.int() }));
export const lapsing = channel(z.object({ n: z.int() }), { ttlMs: 60_000 });
export const drive = channel(z.object({ n: z.int() }), { ttlMs: 100 });
export const robot = channel(z.object({ sentAt: number, battery: number, x: number, y: number, mode: text }), {
  name: "robot:{id}",
  ttlMs: 60_000,
});
export const video = channel(frameOf("uint8"));
export const mirrored = channel(Sections, { name: "mirrored:{size}" });
const Bytes = ndarray({ dtype: "uint8", shape: [null] });
export const world = channel(z.object({ map: Bytes, scan: Bytes }), { name: "world:{size}" });
export const poses = channel(z.record(text, z.object({ x: number, y: number })));
