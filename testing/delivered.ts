import { setImmediate } from "node:timers";
import { type Connection, engineOf } from "../runtime/client/connection.js";

/** Taken now, before a test can put a fake in its place. */
const soon = setImmediate;

/**
 * Resolves when every `listen` of the connection has been given all that has been published so far, and its callbacks
 * have returned. That includes what those callbacks publish and await. It works under fake timers.
 *
 * @example
 * import { delivered } from "reem-ts/testing";
 *
 * await publisher.command.publish({ speed: 1 });
 * await delivered(redis);
 */
export async function delivered(connection: Connection): Promise<void> {
  const { deliveries } = engineOf(connection);
  const isIdle = (): boolean => [...deliveries].every((delivery) => delivery.isIdle);
  for (let wasIdle = false; ; wasIdle = isIdle()) {
    await Promise.all([...deliveries].map((delivery) => delivery.flush()));
    if (wasIdle && isIdle()) return;
    await new Promise((resolve) => soon(resolve));
  }
}
