import { startContainer } from "../../../testing/redis-container.js";
import { connectAdmin } from "./admin-connection.js";
import type { TestServer } from "./test-server.js";

export async function startContainerServer(image: string, args: readonly string[]): Promise<TestServer> {
  const container = await startContainer(image, args);
  let stopped: Promise<void> | undefined;
  const admin = await connectAdmin(container.port, args, () => stopped === undefined);

  function stop(): Promise<void> {
    admin.disconnect();
    stopped ??= container.stop();
    return stopped;
  }

  return {
    url: `redis://127.0.0.1:${container.port}`,
    host: "127.0.0.1",
    port: container.port,
    get pid() {
      return refuse("pid");
    },
    get dir() {
      return refuse("dir");
    },
    admin,
    call: (command, ...rest) => admin.call(command, ...rest),
    kill: async () => refuse("kill()"),
    restart: async () => refuse("restart()"),
    stop,
    [Symbol.asyncDispose]: stop,
  };
}

function refuse(what: string): never {
  throw new Error(`${what} is not available on a container; add "local" to the suite's needs`);
}
