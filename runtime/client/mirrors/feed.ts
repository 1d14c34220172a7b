import type { Notice as Heard, Loaded, LoadedParts, Moment, Retained, Watch, Watcher } from "../../backend.js";
import type { Path } from "../../values/path.js";
import type { ShipRegistry } from "../../values/ships/registry.js";
import { unpackAll } from "../../values/ships/shipped-value.js";
import type { Foreign } from "./foreign.js";
import { Inbox, isUpdate, type Notice } from "./inbox.js";
import type { MirrorSetup } from "./mirroring.js";

/** What a mirror has from the server: the notices that it is sent, and the snapshots and history that it asks for. */
export class Feed implements Watcher {
  readonly inbox: Inbox;
  readonly registry: ShipRegistry;
  readonly python: Foreign | undefined;
  closed = false;
  isDeleted = false;
  live = true;
  readonly #setup: MirrorSetup;
  #watch: Watch | undefined;
  #endPause: (() => void) | undefined;
  #subscribed = true;
  /** Notices were lost in a disconnection, or the server could not be asked, and the mirror has yet to make up for it. */
  #behind = false;
  #clockCheck: Promise<unknown> | undefined;

  constructor(setup: MirrorSetup) {
    this.#setup = setup;
    this.inbox = new Inbox(setup.maxQueuedBytes);
    this.registry = setup.registry;
    this.python = setup.python;
  }

  get isIdle(): boolean {
    return this.#subscribed && !this.inbox.first;
  }

  /** Resolves when every notice that has been sent is in the inbox, or lost. */
  async flush(): Promise<void> {
    await this.#watch?.flush();
  }

  async open(): Promise<void> {
    this.#watch = await this.#setup.notices.watch(this.#setup.target.name, this);
    if (this.closed) await this.close();
  }

  async close(): Promise<void> {
    this.closed = true;
    this.#setup.lifetime.close();
    this.inbox.take(Infinity);
    this.#endPause?.();
    this.#updateLive();
    await this.#watch?.close();
  }

  hear(notice: Heard): void {
    this.isDeleted = notice.kind === "gone";
    const position = notice.kind === "update" ? notice.position : undefined;
    if (!this.isDeleted && this.#setup.lifetime.heard(position)) void this.checkClock();
    const taken = notice.kind === "foreign" ? this.python?.concerning(notice, this.#setup.target.path) : notice;
    if (!taken) return;
    this.inbox.push(taken);
    this.#setup.onReady();
  }

  interrupted(): void {
    this.#subscribed = false;
    this.#updateLive();
  }

  restored(): void {
    if (this.#subscribed) return;
    this.#subscribed = true;
    this.#behind = true;
    this.inbox.push({ kind: "gap", foreign: 0 });
    this.#setup.onReady();
  }

  /** Reads the server's clock. A failure means nothing, since the next snapshot reads it too. */
  checkClock(): Promise<unknown> {
    const forget = (): void => {
      this.#clockCheck = undefined;
    };
    this.#clockCheck ??= (this.loadParts([]) ?? this.#load()).then(forget, forget);
    return this.#clockCheck;
  }

  #load(): Promise<Loaded> {
    return this.#readingClock(performance.now(), this.#setup.backend.load(this.#setup.target, this.registry));
  }

  /** Undefined if the backend gives only whole snapshots. */
  loadParts(paths: readonly Path[]): Promise<LoadedParts> | undefined {
    const askedAt = performance.now();
    const loading = this.#setup.backend.loadParts?.(this.#setup.target.name, paths, this.registry);
    return loading && this.#readingClock(askedAt, loading);
  }

  async #readingClock<T extends Moment>(askedAt: number, loading: Promise<T>): Promise<T> {
    const loaded = await loading;
    this.#setup.lifetime.clock.observe(loaded.nowMs, loaded.askedAt ?? askedAt);
    return loaded;
  }

  fellBehind(): void {
    this.#behind = true;
    this.#updateLive();
  }

  caughtUp(): void {
    this.#behind &&= this.inbox.all.some((notice) => notice.kind === "gap");
    this.#updateLive();
  }

  #updateLive(): void {
    const { live } = this;
    this.live = this.#subscribed && !this.#behind && !this.closed;
    if (live !== this.live) this.#setup.onLive();
  }

  /** Closing ends it early. */
  pause(ms: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, ms);
      this.#endPause = () => resolve(clearTimeout(timer));
    });
  }

  /** A snapshot, and the notices of the updates that it is known to include, taken out of the inbox. */
  async snapshot(isJoining = false): Promise<{ loaded: Loaded; covered: Notice[] }> {
    const { inbox } = this;
    const before = new Set(inbox.all);
    const loaded = await this.#load();
    this.#setup.lifetime.loaded(loaded, isJoining);
    await unpackAll(loaded.shipped, this.registry);

    const { epoch, seq } = loaded.position;
    const seqOf = (notice: Notice | undefined): number =>
      notice && isUpdate(notice) && notice.position.epoch === epoch ? notice.position.seq : NaN;
    // Notices come on another socket than the snapshot, so some of those that it includes may still be on their way.
    const hasHeardAll = (): boolean => seqOf(inbox.last) >= seq;
    if (!hasHeardAll()) await this.#watch?.flush(hasHeardAll);

    const covered = inbox.take(inbox.all.findLastIndex((notice) => before.has(notice) || seqOf(notice) <= seq) + 1);
    this.python?.noteRaced(inbox.all);
    return { loaded, covered };
  }

  /** Whether it is certain that the last snapshot holds nothing of Python's besides what it was said to cover. */
  async heardOnlyOurs(): Promise<boolean> {
    await this.flush();
    return this.#subscribed && this.inbox.all.every(isUpdate);
  }

  retained(first: number, last: number, count: number): Promise<Retained[]> {
    return this.#setup.backend.history(this.#setup.target.name, first, last, count);
  }
}
