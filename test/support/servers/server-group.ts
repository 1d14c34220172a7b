import { binaryOf, type LocalOptions, startLocalServer } from "./local-server.js";
import type { ServerKind } from "./provision.js";
import type { Address, TestServer } from "./test-server.js";

export interface Stoppable extends AsyncDisposable {
  stop(): Promise<void>;
}

type StartMember = (options: LocalOptions) => Promise<TestServer>;

/** Lets `assemble` start servers that stop together: on `stop`, or at once if it fails halfway. */
export async function startGroup<T extends object>(
  kind: ServerKind,
  assemble: (start: StartMember) => Promise<T>,
): Promise<T & Stoppable> {
  const binary = await binaryOf(kind);
  const members: Promise<TestServer>[] = [];
  const start: StartMember = (options) => {
    const member = startLocalServer(binary, options);
    members.push(member);
    return member;
  };
  const stop = async (): Promise<void> => {
    const outcomes = await Promise.allSettled(members);
    await Promise.all(outcomes.map((outcome) => (outcome.status === "fulfilled" ? outcome.value.stop() : undefined)));
  };
  try {
    return { ...(await assemble(start)), stop, [Symbol.asyncDispose]: stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

export function addressOf({ host, port }: Address): Address {
  return { host, port };
}

export async function isInSync(replica: TestServer): Promise<boolean> {
  return (await replica.admin.info("replication")).includes("master_link_status:up");
}
