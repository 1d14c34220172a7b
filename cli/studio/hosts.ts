import type { IncomingMessage } from "node:http";
import { BlockList, isIP } from "node:net";
import { hostname } from "node:os";

const LOOPBACK = new BlockList();
LOOPBACK.addSubnet("127.0.0.0", 8);
LOOPBACK.addAddress("::1", "ipv6");

export function isLoopback(host: string): boolean {
  const family = isIP(host);
  return family === 0 ? host === "localhost" : LOOPBACK.check(host, family === 6 ? "ipv6" : "ipv4");
}

/**
 * Whether a request is addressed to us, and comes from our own page if from any. Another site can point a name of its own
 * at this machine, and its pages would then be of our origin, so no name is taken but ours. An address cannot be pointed
 * elsewhere. The port may be any, since a tunnel changes it.
 */
export function isOurs(
  { headers: { host = "", origin } }: IncomingMessage,
  bound: string,
  isExposed: boolean,
): boolean {
  const [, inBrackets, plain] = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::\d{1,5})?$/i.exec(host) ?? [];
  const name = (inBrackets ?? plain)?.toLowerCase();
  if (name === undefined) return false;
  const machine = hostname().toLowerCase();
  const isOutsideName = isIP(name) !== 0 || [machine, `${machine}.local`].includes(name);
  const isAddressed = isLoopback(name) || name === bound.toLowerCase() || (isExposed && isOutsideName);
  return isAddressed && (origin === undefined || origin === `http://${host}` || origin === `https://${host}`);
}
