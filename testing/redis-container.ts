/** From version 8, the official image loads RedisJSON by itself. */
export const JSON_IMAGE = "redis:8.2";

const CONTAINER_PORT = 6379;

export interface RedisContainer {
  /** The published port, on 127.0.0.1. */
  readonly port: number;
  stop(): Promise<void>;
}

/** Runs an official Redis image. The reaper of testcontainers removes the container if this process ends first. */
export async function startContainer(image: string, args: readonly string[]): Promise<RedisContainer> {
  const { GenericContainer, Wait } = await import("testcontainers").catch((cause: unknown) => {
    throw new Error("the optional package testcontainers could not be loaded", { cause });
  });

  // testcontainers publishes on every interface and has no option against it, and this server has no password.
  class LoopbackContainer extends GenericContainer {
    protected override async beforeContainerCreated(): Promise<void> {
      this.hostConfig.PortBindings = { [`${CONTAINER_PORT}/tcp`]: [{ HostIp: "127.0.0.1", HostPort: "0" }] };
    }
  }

  const container = await new LoopbackContainer(image)
    .withCommand([
      ...["redis-server", "--save", "", "--appendonly", "no"],
      ...args,
      ...["--port", String(CONTAINER_PORT), "--logfile", "", "--loglevel", "notice"],
    ])
    .withExposedPorts(CONTAINER_PORT)
    .withWaitStrategy(Wait.forLogMessage(/Ready to accept connections/))
    .start();

  const host = container.getHost();
  if (host !== "localhost" && host !== "127.0.0.1") {
    await container.stop();
    throw new Error(`Docker runs on ${host}, whose loopback ports cannot be reached from here`);
  }
  return {
    port: container.getMappedPort(CONTAINER_PORT),
    async stop() {
      await container.stop();
    },
  };
}
