import { randomInt } from "node:crypto";
import { createServer } from "node:net";

// Below the range that systems use for outgoing connections, one of which could otherwise take the port of a server
// that is restarting. A cluster node's bus port, 10,000 higher, stays below that range too, and outside this one.
const FIRST = 10_000;
const LAST = 19_999;

/** A loopback port that was free a moment ago. */
export async function freePort(): Promise<number> {
  for (let attempt = 0; attempt < 100; attempt++) {
    const port = randomInt(FIRST, LAST + 1);
    if (await canListen(port)) return port;
  }
  throw new Error(`could not listen on 127.0.0.1 at any port tried between ${FIRST} and ${LAST}`);
}

function canListen(port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const listener = createServer();
    listener.once("error", () => resolve(false));
    listener.listen({ port, host: "127.0.0.1", exclusive: true }, () => listener.close(() => resolve(true)));
  });
}
