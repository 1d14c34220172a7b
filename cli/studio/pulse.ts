import type { Position, Watch } from "../../runtime/backend.js";
import type { Place } from "../../runtime/client/place.js";
import { inspect } from "../../runtime/client/reads.js";
import { SerializationError, ServerError } from "../../runtime/values/errors.js";
import type { Kind, Pulse } from "../../studio/calls.js";
import type { Session } from "../data/session.js";
import { Paced } from "./paced.js";

/** How often it looks for what no notice tells of: a plain write, or an expiry. */
const LOOK_MS = 1000;
/** The rate is taken over this many marks, which are at least this far apart. */
const [MARKS, MARK_MS] = [20, 100];

/** Listens to one name's notices, and never fetches its value. */
export class PulseTaker {
  /** How many notices it has heard. */
  count = 0;
  isDeleted = false;
  readonly #session: Session;
  readonly #place: Place;
  readonly #watch: Promise<Watch | undefined> | undefined;
  readonly #type = new Paced(() => this.#look());
  #kind: Kind | undefined;
  #ttlMs: number | undefined;
  #publishedAt: number | undefined;
  #marks: { readonly at: number; readonly count: number }[] = [];

  constructor(session: Session, place: Place) {
    this.#session = session;
    this.#place = place;
    this.#kind = session.ownerOf(place.name)?.declaration.kind;
    this.#ttlMs = place.root.ttlMs;
    if (this.#kind === "key") return;
    // A user whom the server forbids to subscribe still sees types and ages.
    this.#watch = place.root.engine.backend
      .watch(place.name, {
        hear: (notice) => this.#hear(notice.kind === "gone", notice.kind === "update" ? notice.position : undefined),
        interrupted: () => {},
        restored: () => this.#type.forget(),
      })
      .catch(() => undefined);
  }

  async take(): Promise<Pulse> {
    const type = await this.#type.get(LOOK_MS);
    const ageMs = this.#publishedAt === undefined ? undefined : performance.now() - this.#publishedAt;
    const hasExpired = ageMs !== undefined && ageMs >= (this.#ttlMs ?? Infinity);
    return { name: this.#place.name, kind: this.#kind, type, hz: this.#rate(), ageMs, hasExpired };
  }

  close(): void {
    void this.#watch?.then((watch) => watch?.close());
  }

  #hear(isDeleted: boolean, position: Position | undefined): void {
    const now = performance.now();
    const hasPaused = this.#rate() === 0;
    if (isDeleted || hasPaused || this.#publishedAt === undefined) {
      this.#marks = [];
      this.#type.forget();
    }
    this.count++;
    this.isDeleted = isDeleted;
    this.#kind = "channel";
    this.#publishedAt = isDeleted ? undefined : now;
    this.#ttlMs = position?.ttlMs ?? this.#place.root.ttlMs;
    if (!isDeleted && now - (this.#marks.at(-1)?.at ?? -Infinity) >= MARK_MS)
      this.#marks = [...this.#marks.slice(1 - MARKS), { at: now, count: this.count }];
  }

  /** Zero once it has been silent for three times as long as is usual for it. */
  #rate(): number | undefined {
    const [first] = this.#marks;
    if (!first || this.#marks.length < 2 || this.#publishedAt === undefined) return undefined;
    const intervalMs = (this.#publishedAt - first.at) / (this.count - first.count);
    return performance.now() - this.#publishedAt > Math.max(3 * intervalMs, 1000) ? 0 : 1000 / intervalMs;
  }

  async #look(): Promise<Pulse["type"]> {
    try {
      const [{ type }] = await Promise.all([inspect(this.#place), this.#kind !== "key" && this.#findAge()]);
      return type;
    } catch (error) {
      if (error instanceof SerializationError || error instanceof ServerError) return "unreadable";
      throw error;
    }
  }

  /** For an update from before it listened, or from while its link was down. Only our own publishers leave the time. */
  async #findAge(): Promise<void> {
    const { name, root } = this.#place;
    const { position, nowMs } = await this.#session.momentOf(name);
    if (!position.timeMs) return;
    this.#kind = "channel";
    this.#ttlMs = position.ttlMs ?? root.ttlMs;
    if (this.#rate()) return;
    this.#publishedAt = Math.max(performance.now() - (nowMs - position.timeMs), this.#publishedAt ?? -Infinity);
  }
}
