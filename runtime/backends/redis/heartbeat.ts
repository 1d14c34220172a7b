import type { Socket } from "node:net";

/** The heartbeat looks this many times in each timeout. Counting looks, not time, forgives a stalled event loop. */
const BEATS = 4;

interface Pulse {
  /** Whether any reply is due. */
  isWaiting(): boolean;
  ping(): void;
  onSilence(): void;
}

/** Pings an idle socket, and tells when one that owes a reply has been silent for `timeoutMs`. */
export function startHeartbeat(socket: Socket, timeoutMs: number, pulse: Pulse): NodeJS.Timeout {
  let heard = socket.bytesRead;
  let unsent = 0;
  let silentBeats = 0;
  return setInterval(() => {
    // A large upload on a slow link is not silence.
    const queued = unsentBytes(socket);
    const uploading = unsent > 0 && queued !== unsent;
    unsent = queued;
    if (socket.bytesRead !== heard || uploading) silentBeats = 0;
    else if (!pulse.isWaiting()) pulse.ping();
    else if (++silentBeats >= BEATS) pulse.onSilence();
    heard = socket.bytesRead;
  }, timeoutMs / BEATS).unref();
}

interface Handle {
  readonly writeQueueSize?: number;
  /** The TCP handle under a TLS one. */
  readonly _parent?: Handle;
}

/** What the kernel has yet to accept. Node has no public measure of a write in progress. */
function unsentBytes({ _handle: handle }: Socket & { _handle?: Handle }): number {
  return (handle?._parent ?? handle)?.writeQueueSize ?? 0;
}
