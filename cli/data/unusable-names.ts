import { isUtf8 } from "node:buffer";
import { RedisBackend } from "../../runtime/backends/redis/redis-backend.js";
import type { Engine } from "../../runtime/client/engine.js";
import { nameProblem } from "../../runtime/values/path.js";
import { BARE_ROOT_SHIP } from "../../runtime/values/tree/ship-path.js";
import type { NamePattern } from "./names.js";

export interface LeftOut {
  readonly name: string;
  readonly reason: string;
}

const METADATA = "&&&&metadata";
const BOOKKEEPING = /&&&&(?:metadata|sequence|history|stage:\w+)$/;

/**
 * The documents that match and that no path can name, such as Python's `arm[0]`. Ships' keys look the same, so a key
 * counts only if it holds JSON and no metadata lists it.
 */
export async function unusableNames({ backend }: Engine, pattern: NamePattern): Promise<LeftOut[]> {
  if (!(backend instanceof RedisBackend)) return [];
  const stored = new StoredKeys(backend);
  const found = new Map<string, string>();
  const examine = async (key: Buffer): Promise<void> => {
    const text = String(key);
    const isMetadata = text.endsWith(METADATA);
    const document = isMetadata ? text.slice(0, -METADATA.length) : text;
    const name = backend.keys.nameOf(document);
    if (name === undefined || !pattern.matches(name) || BOOKKEEPING.test(document)) return;
    const problem = isUtf8(key) ? nameProblem(name) : "is not UTF-8";
    if (!problem) return;
    // A root array of Python's may have metadata and no document.
    const isData = isMetadata ? (await stored.shipsOf(document)).has(BARE_ROOT_SHIP) : await stored.isDocument(key);
    if (isData) found.set(name, `its name ${problem}`);
  };
  for await (const keys of backend.scanKeys(pattern.start)) await Promise.all(keys.map(examine));
  return [...found].map(([name, reason]) => ({ name, reason })).sort((a, b) => (a.name < b.name ? -1 : 1));
}

/** Looks at Redis keys directly. One that the server will not show is taken to hold nothing. */
class StoredKeys {
  readonly #backend: RedisBackend;
  readonly #ships = new Map<string, Promise<Set<string>>>();

  constructor(backend: RedisBackend) {
    this.#backend = backend;
  }

  async isDocument(key: Buffer): Promise<boolean> {
    const type = await this.#ask("TYPE", key);
    if ((type !== "ReJSON-RL" && type !== "string") || (await this.#isShip(String(key)))) return false;
    return type !== "string" || parsed(await this.#ask("GET", key)) instanceof Object;
  }

  /** The ship paths that a document's metadata lists. */
  shipsOf(document: string): Promise<Set<string>> {
    const ships = this.#ships.get(document) ?? this.#readShips(document + METADATA);
    this.#ships.set(document, ships);
    return ships;
  }

  async #readShips(key: string): Promise<Set<string>> {
    const type = await this.#ask("TYPE", key);
    if (type !== "ReJSON-RL" && type !== "string") return new Set();
    const metadata = parsed(await this.#ask(type === "string" ? "GET" : "JSON.GET", key));
    return new Set(Object.keys(Object(Object(metadata).special_paths)));
  }

  async #isShip(key: string): Promise<boolean> {
    for (const { index } of key.matchAll(/[.[]/g)) {
      if ((await this.shipsOf(key.slice(0, index))).has(key.slice(index))) return true;
    }
    return false;
  }

  async #ask(command: string, key: string | Buffer): Promise<string> {
    const name = String(key);
    const call = { key: name, writes: false, commands: () => [[command, key]], where: () => name };
    const reply = await this.#backend.send(call);
    return Buffer.isBuffer(reply) ? String(reply) : "";
  }
}

function parsed(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
