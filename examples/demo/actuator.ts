import type { Connection } from "reem-ts";
import { Store, Subscriber } from "../../generated/index.js";

const STEP_SECONDS = 1 / 30;

/** Mirrors the command channel, turns by each command, and keeps its state in the store. */
export async function startActuator(redis: Connection): Promise<void> {
  const { actuator } = new Store(redis);
  await actuator.write({ angle: 0, commands: 0 });
  await new Subscriber(redis).command.listen(({ speed }) =>
    actuator.update(({ angle, commands }) => ({ angle: angle + speed * STEP_SECONDS, commands: commands + 1 })),
  );
}
