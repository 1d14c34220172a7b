import { Redis } from "ioredis";
import { until } from "./until.js";

const RECONNECT_MS = 10;

/** Connects to a server that was started with `args`, and reconnects for as long as `running()` holds. */
export async function connectAdmin(port: number, args: readonly string[], running: () => boolean): Promise<Redis> {
  const flag = args.lastIndexOf("--requirepass");
  const password = flag < 0 ? undefined : args[flag + 1];
  const admin = new Redis(port, "127.0.0.1", {
    ...(password === undefined ? {} : { password }),
    protocol: 2,
    lazyConnect: true,
    // A command whose connection drops is rejected, never sent twice.
    maxRetriesPerRequest: 0,
    retryStrategy: () => (running() ? RECONNECT_MS : null),
  });
  // Tests break connections on purpose, and the commands affected reject by themselves.
  admin.on("error", () => {});
  try {
    await admin.connect();
  } catch (error) {
    admin.disconnect();
    throw error;
  }
  return admin;
}

/** Waits until `admin` has noticed that its server is gone, after which it can connect again. */
export async function awaitDisconnect(admin: Redis): Promise<void> {
  await until(() => admin.status === "end", "the admin connection to close");
}
