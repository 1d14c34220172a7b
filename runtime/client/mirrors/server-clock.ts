/** How fast the two clocks are allowed to part. Real ones do so a hundred times more slowly. */
const DRIFT = 0.01;

/**
 * Tells when something happened here from when it happened on the server, whose clock need not agree with ours. A
 * reading can arrive late but never early, so the promptest of the recent ones is believed.
 */
export class ServerClock {
  #offset = Infinity;
  #lastReading = 0;

  /** Takes a reading that has just arrived. */
  observe(serverMs: number): void {
    const elapsed = serverMs - this.#lastReading;
    // A clock that was set back has made the earlier readings worthless.
    const allowed = elapsed < 0 ? Infinity : this.#offset + elapsed * DRIFT;
    this.#offset = Math.min(performance.now() - serverMs, allowed);
    this.#lastReading = serverMs;
  }

  /** On the scale of `performance.now()`. */
  toLocal(serverMs: number): number {
    return serverMs + this.#offset;
  }
}
