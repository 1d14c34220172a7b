import type { Reply } from "../ships/cargo.js";

const SLAB_BYTES = 64 * 1024;
/** With less than this left of a slab the next one is begun, and with less left of a bulk string it is not read into. */
const MIN_READ_BYTES = 8 * 1024;

const [CR, MINUS, ZERO] = [0x0d, 0x2d, 0x30];
const [BULK, LIST, INTEGER, STATUS, ERROR] = [..."$*:+-"].map((char) => char.charCodeAt(0));

/**
 * Parses RESP2. It also says where the socket should put the next bytes, so a camera frame goes from the kernel straight
 * into the buffer that the user gets. Smaller strings are views of a slab, which is never written twice.
 */
export class ReplyReader {
  readonly #onReply: (reply: Reply) => void;
  #slab: Buffer = Buffer.alloc(0);
  /** The lists that are open, outermost first. */
  readonly #lists: { readonly items: Reply[]; readonly length: number }[] = [];
  /** The start of a line whose end has yet to come. */
  #unfinished: Buffer | undefined;
  /** A bulk string that has yet to come in full. */
  #bulk: Buffer | undefined;
  #filled = 0;
  /** How much of the CRLF after a bulk string has yet to come. */
  #toSkip = 0;

  constructor(onReply: (reply: Reply) => void) {
    this.#onReply = onReply;
  }

  /** Where the next bytes should go. */
  space(): Buffer {
    if (this.#bulk && this.#bulk.length - this.#filled >= MIN_READ_BYTES) return this.#bulk.subarray(this.#filled);
    if (this.#slab.length < MIN_READ_BYTES) this.#slab = Buffer.allocUnsafeSlow(SLAB_BYTES);
    return this.#slab;
  }

  /** Takes the first `length` bytes of `chunk`, which is the last `space` or any buffer that is ours to keep. */
  read(chunk: Buffer, length: number): void {
    if (chunk === this.#slab) this.#slab = chunk.subarray(length);
    const start = this.#unfinished;
    this.#unfinished = undefined;
    if (start) this.#parse(Buffer.concat([start, chunk.subarray(0, length)]), start.length + length);
    else this.#parse(chunk, length);
  }

  #parse(bytes: Buffer, end: number): void {
    let at = this.#bulk ? this.#fill(bytes, 0, end) : 0;
    while (at < end) {
      if (this.#toSkip > 0) {
        this.#toSkip--;
        at++;
        continue;
      }
      let cr = at + 1;
      while (cr < end && bytes[cr] !== CR) cr++;
      if (cr + 1 >= end) {
        this.#unfinished = bytes.subarray(at, end);
        return;
      }
      at = this.#item(bytes, at, cr, end);
    }
  }

  /** Takes the item whose first line runs from `at` to `cr`, and returns where to go on. */
  #item(bytes: Buffer, at: number, cr: number, end: number): number {
    const type = bytes[at];
    const next = cr + 2;
    if (type === STATUS || type === ERROR) {
      this.#add(type === STATUS ? bytes.subarray(at + 1, cr) : new Error(bytes.toString("utf8", at + 1, cr)));
      return next;
    }
    if (type !== BULK && type !== LIST && type !== INTEGER) throw new Error("the server does not speak RESP2");

    const number = integerAt(bytes, at + 1, cr);
    if (type === INTEGER || number < 0) {
      this.#add(type === INTEGER ? number : null);
    } else if (type === LIST) {
      if (number === 0) this.#add([]);
      else this.#lists.push({ items: [], length: number });
    } else if (next + number + 2 <= end) {
      this.#add(bytes.subarray(next, next + number));
      return next + number + 2;
    } else {
      this.#bulk = Buffer.allocUnsafeSlow(number);
      this.#filled = 0;
      return this.#fill(bytes, next, end);
    }
    return next;
  }

  #fill(bytes: Buffer, at: number, end: number): number {
    const bulk = this.#bulk as Buffer;
    const taken = Math.min(end - at, bulk.length - this.#filled);
    if (bytes.buffer !== bulk.buffer) bytes.copy(bulk, this.#filled, at, at + taken);
    this.#filled += taken;
    if (this.#filled === bulk.length) {
      this.#bulk = undefined;
      this.#toSkip = 2;
      this.#add(bulk);
    }
    return at + taken;
  }

  #add(item: Reply): void {
    let reply = item;
    for (let depth = this.#lists.length; depth > 0; depth--) {
      const { items, length } = this.#lists[depth - 1] as { items: Reply[]; length: number };
      if (items.push(reply) < length) return;
      this.#lists.pop();
      reply = items;
    }
    this.#onReply(reply);
  }
}

function integerAt(bytes: Buffer, from: number, to: number): number {
  // Past 15 digits, adding them up would round more than once.
  if (bytes[from] === MINUS || to - from > 15) return Number(bytes.toString("latin1", from, to));
  let number = 0;
  for (let at = from; at < to; at++) number = number * 10 + (bytes[at] as number) - ZERO;
  return number;
}
