import { ConnectionError } from "../values/errors.js";

/** Resolves when the next call may start, with the error if the server could not be reached. */
type Turn = Promise<ConnectionError | undefined>;

/**
 * Keeps the calls on each top-level name in order. Most calls are one message and need only be started in order. One
 * that takes several round trips, as `update` does, is exclusive: later calls on its names wait for its end.
 */
export class Lanes {
  /** How many calls have yet to start. */
  waiting = 0;
  readonly #tails = new Map<string, Turn>();
  readonly #timeoutMs: number;

  constructor(timeoutMs: number) {
    this.#timeoutMs = timeoutMs;
  }

  run<T>(names: readonly string[], exclusive: boolean, task: () => Promise<T>): Promise<T> {
    if (this.#tails.size === 0 && !exclusive) return task();
    const ahead = names.flatMap((name) => this.#tails.get(name) ?? []);
    if (ahead.length === 0 && !exclusive) return task();

    let pass: (error?: ConnectionError) => void = () => {};
    const turn: Turn = new Promise((resolve) => {
      pass = (error) => {
        for (const name of names) if (this.#tails.get(name) === turn) this.#tails.delete(name);
        resolve(error);
      };
    });
    for (const name of names) this.#tails.set(name, turn);

    const start = async (): Promise<T> => {
      try {
        const result = task();
        return exclusive ? await result : result;
      } catch (error) {
        pass(error instanceof ConnectionError ? error : undefined);
        throw error;
      } finally {
        pass();
      }
    };
    if (ahead.length === 0) return start();
    this.waiting++;
    const deadline = performance.now() + this.#timeoutMs;
    return Promise.all(ahead).then((errors) => {
      this.waiting--;
      const cause = errors.find((error) => error !== undefined);
      if (!cause || performance.now() < deadline) return start();
      // It has had its time. Each call in the lane would otherwise wait out a timeout of its own, one after another.
      pass(cause);
      throw new ConnectionError(`not sent, as the call before it failed (${cause.message})`, { path: names[0], cause });
    });
  }

  /** Resolves when every call made so far has at least been started. */
  async settled(): Promise<void> {
    await Promise.all(this.#tails.values());
  }
}
