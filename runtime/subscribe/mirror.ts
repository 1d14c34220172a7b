import type { Backend, ForeignUpdate, Loaded, Position, Update, Watch, Watcher } from "../backend.js";
import { ConnectionError, SerializationError } from "../errors.js";
import { contains, overlaps, type Path, type Target } from "../path.js";
import { unpackAll } from "../ships/cargo.js";
import type { Fleet } from "../ships/fleet.js";
import { sameTree } from "../tree/tree.js";
import { countForeign, Inbox, type Notice } from "./inbox.js";
import { Replica, type State } from "./replica.js";

const RETRY_MS = 100;
const HISTORY_BATCH_BYTES = 4 * 2 ** 20;
const MAX_HISTORY_BATCH = 256;

/**
 * Turns a channel's notices into the successive states of one path. It does nothing until the next state is asked for,
 * so a slow consumer costs only its bounded inbox.
 *
 * A small update that is next in sequence is applied as it comes. Anything else (a large update, Python's, a gap) is
 * met in one way: take a snapshot, show what can still be shown exactly of the updates before it, and then show it.
 */
export class Mirror implements Watcher {
  readonly replica: Replica;
  /** Add it to the server's clock to get `performance.now()`. */
  clockOffset = 0;
  readonly #backend: Backend;
  readonly #target: Target;
  readonly #fleet: Fleet;
  readonly #report: (error: unknown) => void;
  readonly #inbox = new Inbox();
  /** Python's notices that came during a snapshot, which may or may not show their updates already. */
  readonly #raced = new WeakSet<Notice>();
  #watch: Watch | undefined;
  #wake: (() => void) | undefined;
  #subscribed = true;
  /** Notices were lost in a disconnection, and no snapshot has been taken since. */
  #stale = false;
  /** The last snapshot could not be read, so there is nothing sound to apply an update to. */
  #damaged = false;
  #closed = false;

  constructor(backend: Backend, target: Target, fleet: Fleet, report: (error: unknown) => void) {
    this.#backend = backend;
    this.#target = target;
    this.#fleet = fleet;
    this.#report = report;
    this.replica = new Replica(target);
  }

  get live(): boolean {
    return this.#subscribed && !this.#stale && !this.#closed;
  }

  hear(notice: Update | ForeignUpdate): void {
    if (notice.kind === "update") this.clockOffset = performance.now() - notice.position.timeMs;
    else if (!this.replica.concerns(notice.path)) return;
    this.#inbox.push(notice);
    this.#wake?.();
  }

  interrupted(): void {
    this.#subscribed = false;
  }

  restored(): void {
    if (this.#subscribed) return;
    this.#subscribed = true;
    this.#stale = true;
    this.#inbox.push({ kind: "gap", foreign: 0 });
    this.#wake?.();
  }

  /** Subscribes, then loads the current value, so that no update falls between the two. */
  async start(): Promise<State> {
    this.#watch = await this.#backend.watch(this.#target.name, this);
    if (this.#closed) await this.close();
    const { loaded } = await this.#snapshot();
    Object.assign(this.replica, { tree: loaded.tree, position: loaded.position });
    return this.replica.show();
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#inbox.take(Infinity);
    this.#wake?.();
    await this.#watch?.close();
  }

  /** With `replay`, the channel's retained updates come first. */
  async *states(replay: boolean): AsyncGenerator<State, void> {
    const { replica } = this;
    if (replay && replica.position.history > 0) yield* this.#fromTheStart();
    while (!this.#closed) {
      const notice = this.#inbox.first;
      if (!notice) {
        await this.#sleep();
      } else if (notice.kind === "update" && replica.isPast(notice.position)) {
        this.#inbox.shift();
      } else if (notice.kind === "update" && this.#applyWhole(notice)) {
        this.#inbox.shift();
        if (!replica.concerns(notice.path)) continue;
        if (notice.cargo.length > 0) await unpackAll(notice.cargo, this.#fleet);
        yield replica.show();
      } else {
        yield* this.#persistently(() => this.#catchUp(notice));
      }
    }
  }

  #sleep(ms?: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = ms === undefined ? undefined : setTimeout(resolve, ms);
      this.#wake = () => {
        if (timer && !this.#closed) return;
        clearTimeout(timer);
        this.#wake = undefined;
        resolve();
      };
    });
  }

  #applyWhole(update: Update): boolean {
    const { replica } = this;
    const isUsable = replica.isNext(update) && (update.holes.length === 0 || replica.holesOf(update).length === 0);
    if (!isUsable || this.#damaged) return false;
    if (replica.concerns(update.path)) {
      if (!replica.put(update.path, update.tree)) return false;
      replica.count(update.path);
    }
    replica.position = update.position;
    return true;
  }

  /** Tries until the server answers. Data that cannot be read is reported, and left until the next notice. */
  async *#persistently(attempt: () => AsyncGenerator<State, void>): AsyncGenerator<State, void> {
    for (let reported = false; !this.#closed; await this.#sleep(RETRY_MS)) {
      try {
        return yield* attempt();
      } catch (error) {
        if (this.#closed) return;
        if (!reported && !(error instanceof ConnectionError)) this.#report(error);
        reported ||= !(error instanceof ConnectionError);
        if (!(error instanceof SerializationError)) continue;
        this.replica.count([], countForeign(this.#inbox.take(Infinity)));
        this.#damaged = true;
        return;
      }
    }
  }

  async *#catchUp(notice: Notice): AsyncGenerator<State, void> {
    const { replica } = this;
    if (notice.kind === "update" && notice.position.history > 0 && !this.#damaged) {
      yield* this.#fromHistory(notice.position);
      if (replica.isPast(notice.position)) return;
    }

    const { loaded, covered } = await this.#snapshot();
    const fresh = covered.filter((item) => item.kind !== "update" || !replica.isPast(item.position));
    const isUnbroken = fresh.length === replica.distanceTo(loaded.position) && fresh.every(isUpdate);
    if (loaded.position.history > 0) yield* this.#persistently(() => this.#fromHistory(loaded.position));
    else if (isUnbroken && fresh.length > 1 && !this.#damaged) yield* this.#fromNotices(fresh, loaded);

    // Whatever is left is skipped. The notices that we do have say where it changed, and whether that concerns us.
    const skipped = fresh.filter(isUpdate).filter((item) => !replica.isPast(item.position));
    const ours = skipped.filter((item) => item.position.epoch === loaded.position.epoch);
    const unheard = replica.distanceTo(loaded.position) - ours.length;
    const foreign = fresh.filter((item) => item.kind !== "update");
    const heard = [
      ...ours.filter((item) => replica.concerns(item.path)),
      ...foreign.filter((item) => item.kind === "foreign"),
    ];
    const unplaced = unheard + countForeign(foreign.filter((item) => item.kind === "gap"));
    for (const item of heard) replica.count(item.path);
    if (unplaced > 0) replica.count([], unplaced);

    const isCertain = heard.some((item) => !this.#raced.has(item)) || (unplaced > 0 && this.#target.path.length === 0);
    const changed = !isCertain && !sameTree(replica.tree, loaded.tree);
    // Python numbers nothing, so of what it published while we were away we know only that there was something.
    if (changed && replica.unshown === 0) replica.count([], 2);
    Object.assign(replica, { tree: loaded.tree, position: loaded.position });
    this.#damaged = false;
    this.#stale = this.#inbox.all.some((item) => item.kind === "gap");
    if (isCertain || changed) yield replica.show(countForeign(foreign) > 0 || heard.length + unplaced === 0);
  }

  /** A snapshot, and the notices of the updates that it is known to include, taken out of the inbox. */
  async #snapshot(): Promise<{ loaded: Loaded; covered: Notice[] }> {
    const before = new Set(this.#inbox.all);
    const loaded = await this.#backend.load(this.#target, this.#fleet);
    this.clockOffset = performance.now() - loaded.nowMs;
    await unpackAll(loaded.cargo, this.#fleet);

    const { epoch, seq } = loaded.position;
    const isIncluded = (item: Notice): boolean =>
      isUpdate(item) && item.position.epoch === epoch && item.position.seq <= seq;
    // Notices come on another socket than the snapshot, so some of those that it includes may still be on their way.
    const last = this.#inbox.all.at(-1);
    if (!(last && isUpdate(last) && last.position.epoch === epoch && last.position.seq >= seq))
      await this.#watch?.flush();

    const covered = this.#inbox.take(this.#inbox.all.findLastIndex((item) => before.has(item) || isIncluded(item)) + 1);
    for (const item of this.#inbox.all) if (item.kind === "foreign") this.#raced.add(item);
    return { loaded, covered };
  }

  /** A large part of an update is in the snapshot unless a later update replaced it. Each complete state is shown. */
  async *#fromNotices(updates: readonly Update[], loaded: Loaded): AsyncGenerator<State, void> {
    const { replica } = this;
    let open: Path[] = [];
    for (const [i, update] of updates.entries()) {
      if (!replica.isNext(update) || this.#closed) return;
      replica.position = update.position;
      if (!replica.concerns(update.path)) continue;
      replica.count(update.path);

      open = open.filter((hole) => !contains(update.path, hole));
      if (!replica.put(update.path, update.tree)) open.push(this.#target.path);
      for (const hole of replica.holesOf(update)) {
        const replaced = updates.findLastIndex((later) => overlaps(later.path, hole)) > i;
        if (replaced || !replica.fill(hole, loaded.tree)) open.push(hole);
      }
      await unpackAll(update.cargo, this.#fleet);
      if (open.length === 0) yield replica.show();
    }
  }

  async *#fromTheStart(): AsyncGenerator<State, void> {
    const { tree, position } = this.replica;
    this.replica.position = { ...position, seq: 0 };
    yield* this.#persistently(() => this.#fromHistory(position, true));
    Object.assign(this.replica, { tree, position });
  }

  /** Shows the retained updates up to `last`. Those that were trimmed before a subscriber joined are not missed. */
  async *#fromHistory(last: Position, isJoining = false): AsyncGenerator<State, void> {
    const { replica } = this;
    for (let count = 1; replica.distanceTo(last) > 0 && !this.#closed; ) {
      const first = last.seq - replica.distanceTo(last) + 1;
      const entries = await this.#backend.history(this.#target.name, first, last.seq, count);
      if (entries[0]?.position.epoch !== last.epoch) return;
      for (const entry of entries) {
        const trimmed = isJoining && replica.position.seq === 0 ? 0 : replica.distanceTo(entry.position) - 1;
        if (trimmed > 0) replica.count([], trimmed);
        Object.assign(replica, { tree: replica.partOf(entry.tree, 0), position: entry.position });
        if (replica.concerns(entry.path)) replica.count(entry.path);
        await unpackAll(entry.cargo, this.#fleet);
        if (replica.concerns(entry.path) || trimmed > 0) yield replica.show();
      }
      const largest = Math.max(...entries.map((entry) => entry.bytes));
      count = Math.min(Math.ceil(HISTORY_BATCH_BYTES / largest), MAX_HISTORY_BATCH);
    }
  }
}

function isUpdate(notice: Notice): notice is Update {
  return notice.kind === "update";
}
