/** A stall, however long, uses up one of these. The others leave turns of the event loop for a handshake. */
const BEATS = 16;

/**
 * A timeout that counts beats, not time. While the program's own work blocks the event loop, no answer can be read, so
 * that time is not held against the server.
 */
export class Countdown {
  readonly #beatMs: number;
  readonly #timer: NodeJS.Timeout;
  #beats = 0;
  #lastBeatAt = performance.now();
  #hasStalled = false;

  constructor(ms: number, onEnd?: () => void) {
    this.#beatMs = Math.ceil(ms / BEATS);
    this.#timer = setInterval(() => {
      this.#look();
      if (++this.#beats < BEATS) return;
      this.stop();
      onEnd?.();
    }, this.#beatMs);
  }

  get isOver(): boolean {
    return this.#beats >= BEATS;
  }

  /** Whether the event loop has stalled since this was last asked. */
  takeStall(): boolean {
    this.#look();
    const hasStalled = this.#hasStalled;
    this.#hasStalled = false;
    return hasStalled;
  }

  stop(): void {
    clearInterval(this.#timer);
  }

  #look(): void {
    const now = performance.now();
    this.#hasStalled ||= now - this.#lastBeatAt > 2 * this.#beatMs;
    this.#lastBeatAt = now;
  }
}

/**
 * Dials again, within the timeout, if an attempt fails across a stall. ioredis's timers, for connecting and for asking a
 * sentinel, go by the clock, as does a server that waits for a handshake.
 */
export async function despiteStalls<T>(timeoutMs: number, dial: () => Promise<T>): Promise<T> {
  const countdown = new Countdown(timeoutMs);
  try {
    for (;;) {
      try {
        return await dial();
      } catch (error) {
        if (countdown.isOver || !countdown.takeStall()) throw error;
      }
    }
  } finally {
    countdown.stop();
  }
}
