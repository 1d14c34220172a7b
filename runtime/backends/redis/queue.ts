/** First in, first out. An item is its own link, so it is in one queue at a time. */
export class Queue<T extends { next: T | undefined }> {
  first: T | undefined;
  length = 0;
  #last: T | undefined;

  push(item: T): void {
    if (this.#last) this.#last.next = item;
    else this.first = item;
    this.#last = item;
    this.length++;
  }

  shift(): T | undefined {
    const item = this.first;
    if (!item) return undefined;
    this.first = item.next;
    item.next = undefined;
    if (--this.length === 0) this.#last = undefined;
    return item;
  }
}
