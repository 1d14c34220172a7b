interface Terms<T> {
  readonly idleMs: number;
  /** Past this many, the one that has been idle longest goes. */
  readonly most: number;
  onDrop?(item: T): void;
}

/** Things that are kept for as long as pages go on asking for them. */
export class Kept<T> {
  readonly #items = new Map<string, { readonly item: T; readonly timer: NodeJS.Timeout }>();
  readonly #terms: Terms<T>;

  constructor(terms: Terms<T>) {
    this.#terms = terms;
  }

  /** Gives what is kept under a key, or else what `make` gives, and keeps it for another while. */
  use(key: string, make: () => T): T {
    const kept = this.#items.get(key) ?? {
      item: make(),
      timer: setTimeout(() => this.drop(key), this.#terms.idleMs).unref(),
    };
    this.#items.delete(key);
    this.#items.set(key, kept);
    if (this.#items.size > this.#terms.most) this.drop(this.#items.keys().next().value as string);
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
    this.#terms.onDrop?.(kept.item);
  }

  clear(): void {
    for (const key of this.#items.keys()) this.drop(key);
  }
}
