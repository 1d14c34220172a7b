import { channel, key, ndarray } from "reem-ts/schema";
import * as z from "zod";

/** About 31 years, so that the recorded data outlasts the project. */
const ttlMs = 1e12;
const Scan = ndarray({ dtype: "float32", shape: [null] });

export const RobotId = z
  .string()
  .regex(/^r\d+$/)
  .brand("RobotId");
export const Mode = z.enum(["idle", "driving"]);

export const status = channel(z.object({ mode: Mode, battery: z.number().meta({ unit: "%" }), scan: Scan }), {
  name: "status:{id}",
  params: { id: RobotId },
  ttlMs,
});
export const job = channel(z.object({ step: z.int() }), { history: 5 });
export const lease = key(z.object({ owner: z.string(), uses: z.int(), log: z.array(z.string()), held: z.boolean() }), {
  name: "lease:{bin}",
  params: { bin: z.int() },
  ttlMs,
});
export const scans = key(z.record(z.string(), Scan));
