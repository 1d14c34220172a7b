import { fromJson } from "../../runtime/values/tree/from-json.js";
import { toJson } from "../../runtime/values/tree/to-json.js";
import type { TestServer } from "../support/servers/index.js";

/** The commands that make a server's keys again. Each character of a word stands for one byte. */
export type Dump = string[][];

export async function dump({ admin }: TestServer): Promise<Dump> {
  const commands: unknown[][] = [];
  for (const key of (await admin.keysBuffer("*")).sort(Buffer.compare)) {
    const type = await admin.type(key);
    if (type === "string") commands.push(["SET", key, await admin.getBuffer(key)]);
    else if (type === "hash") commands.push(["HSET", key, ...Object.entries(await admin.hgetallBuffer(key)).flat()]);
    else if (type === "stream")
      commands.push(...(await admin.xrangeBuffer(key, "-", "+")).map((entry) => ["XADD", key, ...entry.flat()]));
    // Not as RedisJSON prints it, which is a spelling that it may then misread.
    else
      commands.push([
        "JSON.SET",
        key,
        "$",
        Buffer.from(toJson(fromJson(String(await admin.call("JSON.GET", key)), true), { name: "", path: [] }).json),
      ]);
    const expiresAt = await admin.pexpiretime(key);
    if (expiresAt > 0) commands.push(["PEXPIREAT", key, String(expiresAt)]);
  }
  return commands.map((words) => words.map((word) => Buffer.from(word as Buffer).toString("latin1")));
}

export async function restore({ admin }: TestServer, commands: Dump): Promise<void> {
  for (const [name = "", ...words] of commands)
    await admin.call(name, ...words.map((word) => Buffer.from(word, "latin1")));
}
