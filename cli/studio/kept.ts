/** Things that are kept for as long as pages go on asking for them. */
export class Kept<T> {
  readonly #items = new Map<string, { readonly item: T; readonly timer: NodeJS.Timeout }>();
  readonly #idleMs: number;
  readonly #onDrop: ((item: T) => void) | undefined;

  constructor(idleMs: number, onDrop?: (item: T) => void) {
    this.#idleMs = idleMs;
    this.#onDrop = onDrop;
  }

  /** Gives what is kept under a key, or else what `make` gives, and keeps it for another while. */
  use(key: string, make: () => T): T {
    const kept = this.#items.get(key) ?? {
      item: make(),
      timer: setTimeout(() => this.drop(key), this.#idleMs).unref(),
    };
    this.#items.set(key, kept);
    kept.timer.refresh();
    return kept.item;
  }

  peek(key: string): T | undefined {
    return this.#items.get(key)?.item;
  }

  drop(key: string): void {
    const kept = this.#items.get(key);
    if (!kept) return;
    this.#items.delete(key);
    clearTimeout(kept.timer);
    this.#onDrop?.(kept.item);
  }

  clear(): void {
    for (const key of this.#items.keys()) this.drop(key);
  }
}
