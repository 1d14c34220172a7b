import type { Position } from "../backend.js";
import { unpackAll } from "../ships/cargo.js";
import type { Feed } from "./feed.js";
import type { Replica, States } from "./replica.js";

const BATCH_BYTES = 4 * 2 ** 20;
const MAX_BATCH = 256;

/** Shows the retained updates up to `last`. Those that were trimmed before a subscriber joined are not missed. */
export async function* fromHistory(feed: Feed, replica: Replica, last: Position, isJoining = false): States {
  for (let count = 1; replica.distanceTo(last) > 0 && !feed.closed; ) {
    const entries = await feed.retained(last.seq - replica.distanceTo(last) + 1, last.seq, count);
    if (entries[0]?.position.epoch !== last.epoch) return;
    for (const entry of entries) {
      const trimmed = isJoining && replica.position.seq === 0 ? 0 : replica.distanceTo(entry.position) - 1;
      const concerned = replica.concerns(entry.path);
      replica.position = entry.position;
      // Even its value is left alone: a change of Python's in it would be taken in, and never shown.
      if (!concerned && trimmed === 0) continue;
      if (trimmed > 0) replica.count([], trimmed);
      if (concerned) replica.count(entry.path);
      replica.adopt({ tree: replica.partOf(entry.tree, 0), position: entry.position });
      await unpackAll(entry.cargo, feed.fleet);
      yield replica.show();
    }
    const largest = Math.max(...entries.map((entry) => entry.bytes));
    count = Math.min(Math.ceil(BATCH_BYTES / largest), MAX_BATCH);
  }
}
