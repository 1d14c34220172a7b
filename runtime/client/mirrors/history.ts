import type { Position } from "../../backend.js";
import { unpackAll } from "../../values/ships/shipped-value.js";
import type { Feed } from "./feed.js";
import type { Replica, States } from "./replica.js";

const BATCH_BYTES = 4 * 2 ** 20;
const MAX_BATCH = 256;

/** Shows the retained updates up to `last`. A subscriber that is joining gives the number that it `expects` to find. */
export async function* fromHistory(feed: Feed, replica: Replica, last: Position, expects?: number): States {
  for (let count = 1; replica.distanceTo(last) > 0 && !feed.closed; ) {
    const entries = await feed.retained(last.seq - replica.distanceTo(last) + 1, last.seq, count);
    if (entries[0]?.position.epoch !== last.epoch) return;
    for (const entry of entries) {
      const isFirst = expects !== undefined && replica.position.seq === 0;
      const trimmed = isFirst
        ? await lostBefore(feed, entry.position, last, expects)
        : replica.distanceTo(entry.position) - 1;
      const concerned = replica.concerns(entry.path);
      replica.position = entry.position;
      // Even its value is left alone: a change of Python's in it would be taken in, and never shown.
      if (!concerned && trimmed === 0) continue;
      if (trimmed > 0) replica.count([], trimmed);
      if (concerned) replica.count(entry.path);
      replica.adopt({ ...replica.partOf(entry.tree, 0), position: entry.position });
      await unpackAll(entry.shipped, feed.registry);
      yield replica.show();
    }
    const largest = Math.max(...entries.map((entry) => entry.bytes));
    count = Math.min(Math.ceil(BATCH_BYTES / largest), MAX_BATCH);
  }
}

/** Updates that later ones have pushed out of a full history are not missed. Those that a publisher removed are. */
async function lostBefore(feed: Feed, first: Position, last: Position, expected: number): Promise<number> {
  const lost = first.seq - Math.max(last.seq - expected + 1, 1);
  const end = first.seq + expected - 1;
  return lost <= 0 || (await feed.retained(end, Number.MAX_SAFE_INTEGER, 1)).length > 0 ? 0 : lost;
}
