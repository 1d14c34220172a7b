import { createHash } from "node:crypto";
import type { Access } from "../../gateway/access.js";
import { list } from "../../gateway/reads.js";
import type { Names } from "../../studio/calls.js";
import type { Session } from "../data/session.js";
import type { Descriptions } from "./descriptions.js";
import { Paced } from "./paced.js";

const SCAN_MS = 1000;
/** A robot that has fallen silent is news, so a member that has expired stays in the list for this long. */
const MOURNING_MS = 60_000;
/** A page sorts out this many within a frame or two. */
const MAX_NAMES = 100_000;

const byName = new Intl.Collator("en", { numeric: true }).compare;

/** The top-level names on the server. Nothing announces a new key, so it scans. */
export class Census {
  readonly #session: Session;
  readonly #descriptions: Descriptions;
  readonly #isDeleted: (name: string) => boolean;
  /** When each channel that can expire was last found. */
  readonly #lastSeen = new Map<string, number>();
  #names: Paced<Names> | undefined;
  #last: Names | undefined;

  constructor(session: Session, descriptions: Descriptions, isDeleted: (name: string) => boolean) {
    this.#session = session;
    this.#descriptions = descriptions;
    this.#isDeleted = isDeleted;
  }

  /** Every page of a run has the same grant, so they share one scan. */
  names(access: Access): Promise<Names> {
    this.#names ??= new Paced(async () => this.#arrange(await list(access, this.#session.engine, {})));
    return this.#names.get(SCAN_MS);
  }

  forget(name?: string): void {
    this.#names?.forget();
    if (name !== undefined) this.#lastSeen.delete(name);
  }

  #arrange(found: readonly string[]): Names {
    const now = performance.now();
    for (const name of found) {
      const { kind, ttlMs } = this.#session.ownerOf(name)?.declaration ?? {};
      if (kind === "channel" && ttlMs) this.#lastSeen.set(name, now);
    }
    for (const [name, at] of this.#lastSeen)
      if (now - at > MOURNING_MS || this.#isDeleted(name)) this.#lastSeen.delete(name);

    const all = [...new Set([...found, ...this.#lastSeen.keys()])].sort();
    const version = createHash("sha256").update(JSON.stringify(all)).digest("base64url");
    if (version === this.#last?.version) return this.#last;
    const names = all.slice(0, MAX_NAMES).sort(byName);
    const owners = names.map((name) => this.#descriptions.indexOf(this.#session.ownerOf(name)?.property));
    this.#last = { version, names, owners, leftOut: all.length - names.length };
    return this.#last;
  }
}
