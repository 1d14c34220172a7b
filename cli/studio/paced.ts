/** Asking takes up at most about one part in this many of the time, unless that would mean a longer wait than this. */
const PATIENCE = 10;
const MAX_WAIT_MS = 10_000;

/** An answer from Redis that all pages share. The longer that it took, the longer it is kept, to spare the server. */
export class Paced<T> {
  readonly #ask: () => Promise<T>;
  #answer: Promise<T> | undefined;
  #answeredAt = Infinity;
  #costMs = 0;

  constructor(ask: () => Promise<T>) {
    this.#ask = ask;
  }

  /** It asks again only if the answer is older than `freshMs`. A failure is not kept. */
  get(freshMs: number): Promise<T> {
    const now = performance.now();
    const keepMs = Math.max(freshMs, Math.min(PATIENCE * this.#costMs, MAX_WAIT_MS));
    if (this.#answer && now - this.#answeredAt < keepMs) return this.#answer;
    const answer = this.#ask();
    this.#answer = answer;
    this.#answeredAt = Infinity;
    answer.then(
      () => {
        if (this.#answer !== answer) return;
        this.#answeredAt = performance.now();
        this.#costMs = this.#answeredAt - now;
      },
      () => this.#answer === answer && this.forget(),
    );
    return answer;
  }

  forget(): void {
    this.#answer = undefined;
  }
}
