import { createHash } from "node:crypto";
import type { Command } from "../../values/ships/recorder.js";
import { LUA_SOURCE } from "./lua-source.js";
import type { Wire } from "./wire.js";

/** Redis checks these flags before a call starts, so a full server or a replica refuses it whole, or not at all. */
const ENTRIES = {
  read: { body: "read", flags: ["no-writes"] },
  write: { body: "change", flags: [] },
  erase: { body: "change", flags: ["allow-oom"] },
} as const;

export type Entry = keyof typeof ENTRIES;

/** How to call each entry on one server: the words before the number of keys. */
export type Callers = Readonly<Record<Entry, Command>>;

/** Named by its content, so that clients of different versions share a server. */
const LIBRARY = `reem_${createHash("sha1").update(LUA_SOURCE).digest("hex").slice(0, 12)}`;

const NAMES = Object.keys(ENTRIES) as Entry[];

const FUNCTION_CALLERS: Callers = {
  read: ["FCALL_RO", `${LIBRARY}_read`],
  write: ["FCALL", `${LIBRARY}_write`],
  erase: ["FCALL", `${LIBRARY}_erase`],
};

export function isScriptMissing(error: Error): boolean {
  return /^(NOSCRIPT|ERR Function not found)/.test(error.message);
}

/**
 * Makes sure that the server has our Lua. As a function library it is compiled once rather than set up on every call,
 * and it outlives SCRIPT FLUSH, restarts and failovers, each of which could otherwise let a retried call be overtaken.
 * Where a library cannot be loaded (a read-only user, a replica, a full server), plain scripts do the same job.
 */
export async function install(wire: Wire): Promise<Callers> {
  const probe = await wire.ask([...FUNCTION_CALLERS.read, "0", '{"paths":[]}']);
  if (!(probe instanceof Error)) return FUNCTION_CALLERS;
  if (isScriptMissing(probe)) {
    const loaded = await wire.ask(["FUNCTION", "LOAD", "REPLACE", library()]);
    if (!(loaded instanceof Error)) return FUNCTION_CALLERS;
  } else if (!/^(NOPERM|ERR unknown command)/.test(probe.message)) {
    throw probe;
  }

  const load = async (entry: Entry): Promise<Command> => {
    const { body, flags } = ENTRIES[entry];
    const header = flags.length > 0 ? `#!lua flags=${flags.join()}` : "#!lua";
    const sha = await wire.ask(["SCRIPT", "LOAD", `${header}\n${LUA_SOURCE}\nreturn entries.${body}(KEYS, ARGV)`]);
    if (!(sha instanceof Error)) return [entry === "read" ? "EVALSHA_RO" : "EVALSHA", String(sha)];
    throw /compiling script/.test(sha.message) ? new Error("the server is older than Redis 7") : sha;
  };
  const [read, write, erase] = await Promise.all([load("read"), load("write"), load("erase")]);
  return { read, write, erase };
}

function library(): string {
  const registrations = NAMES.map((entry) => {
    const { body, flags } = ENTRIES[entry];
    const list = flags.map((flag) => `'${flag}'`).join();
    return `redis.register_function{ function_name = '${LIBRARY}_${entry}', callback = entries.${body}, flags = { ${list} } }`;
  });
  return [`#!lua name=${LIBRARY}`, LUA_SOURCE, ...registrations].join("\n");
}
