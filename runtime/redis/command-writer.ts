import type { Writable } from "node:stream";
import { SMALL_SHIP_BYTES } from "../limits.js";
import { isBorrowed, isResizable, requireIntact } from "../ships/buffers.js";
import type { Argument, Command } from "../ships/recorder.js";

/** Commands that are sent whole or not at all. */
export interface Parcel {
  readonly commands: readonly Command[];
}

/** Each parcel is either `sent` or `withdrawn`, in the order in which they were added. */
export interface WriterEvents<P> {
  /** Its first byte is about to be written, and a reply is due for each of its commands. */
  sent(parcel: P): void;
  /** No byte of it has been written, and none will be. */
  withdrawn(parcel: P, cause: Error): void;
  /** A transaction that was sent ends in DISCARD, in place of its EXEC. */
  discarded(parcel: P, cause: Error): void;
  /** The socket is of no more use. */
  failed(cause: Error): void;
}

/** Small parcels share a write up to about this size. It also keeps joined text far below the longest string. */
const WRITE_BYTES = 1024 * 1024;

const EXEC = "*1\r\n$4\r\nEXEC\r\n";
const DISCARD = "*1\r\n$7\r\nDISCARD\r\n";

/**
 * Queues parcels, and writes several in one system call.
 *
 * It writes only while the socket has nothing else to write, so no buffer can change between being measured and being
 * handed to the system. A borrowed buffer goes uncopied only inside a transaction, whose EXEC is held back until the
 * system has taken all of it. If the buffer was transferred meanwhile, the transaction is discarded.
 */
export class CommandWriter<P extends Parcel> {
  readonly #socket: Writable;
  readonly #events: WriterEvents<P>;
  #queue: (P | undefined)[] = [];
  #head = 0;
  /** The next write is `#pieces` and then `#text`. `#size` is that of the pieces. */
  #pieces: Argument[] = [];
  #size = 0;
  #text = "";
  /** One who hears an event may send more. */
  #isFlushing = false;
  /** The transaction whose EXEC is held back. */
  #open: { readonly parcel: P; readonly borrowed: readonly Uint8Array[] } | undefined;

  constructor(socket: Writable, events: WriterEvents<P>) {
    this.#socket = socket;
    this.#events = events;
  }

  /** How many parcels have yet to be sent. */
  get count(): number {
    return this.#queue.length - this.#head;
  }

  add(parcel: P): void {
    this.#queue.push(parcel);
  }

  /** Gives up the parcels that have yet to be sent. */
  drain(): P[] {
    const unsent = this.#queue.slice(this.#head) as P[];
    this.#queue = [];
    this.#head = 0;
    this.#open = undefined;
    return unsent;
  }

  /** Writes what the socket takes now. The rest follows by itself. It never throws. */
  readonly flush = (): void => {
    if (this.#isFlushing) return;
    this.#isFlushing = true;
    try {
      while ((this.#open || this.count > 0) && this.#socket.writable && this.#socket.writableLength === 0) {
        this.#endTransaction();
        while (!this.#open && this.count > 0 && this.#size + this.#text.length < WRITE_BYTES) this.#takeNext();
        this.#write();
      }
    } catch (cause) {
      this.#events.failed(cause as Error);
    } finally {
      this.#isFlushing = false;
    }
  };

  #endTransaction(): void {
    if (!this.#open) return;
    const { parcel, borrowed } = this.#open;
    this.#open = undefined;
    try {
      for (const bytes of borrowed) requireIntact(bytes);
      this.#text = EXEC;
    } catch (cause) {
      this.#text = DISCARD;
      this.#events.discarded(parcel, cause as Error);
    }
  }

  #takeNext(): void {
    const parcel = this.#queue[this.#head] as P;
    this.#queue[this.#head++] = undefined;
    if (this.#head * 2 >= this.#queue.length) {
      this.#queue = this.#queue.slice(this.#head);
      this.#head = 0;
    }
    const before = this.#pieces.length;
    try {
      this.#frame(parcel);
    } catch (cause) {
      this.#pieces.length = before;
      this.#events.withdrawn(parcel, cause as Error);
      return;
    }
    this.#events.sent(parcel);
  }

  /** Until its last lines, it changes nothing but to add to `#pieces`. */
  #frame(parcel: P): void {
    const { commands } = parcel;
    const isTransaction = commands.length > 1 && commands[0]?.[0] === "MULTI" && commands.at(-1)?.[0] === "EXEC";
    let borrowed: Uint8Array[] | undefined;
    let text = this.#text;
    let size = this.#size;
    for (let i = 0; i < commands.length; i++) {
      if (borrowed && i === commands.length - 1) break;
      const command = commands[i] as Command;
      // The server would not answer it.
      if (command.length === 0) throw new Error("a command is empty");
      text += `*${command.length}\r\n`;
      for (let word of command) {
        if (typeof word === "string") {
          text += `$${Buffer.byteLength(word)}\r\n`;
          if (text.length + word.length < WRITE_BYTES) {
            text += `${word}\r\n`;
            continue;
          }
        } else {
          if (!ArrayBuffer.isView(word)) throw new Error("an argument is neither text nor bytes");
          requireIntact(word);
          if (isBorrowed(word)) {
            if (!isTransaction || isResizable(word)) word = Buffer.from(word);
            else if (borrowed) borrowed.push(word);
            else borrowed = [word];
          }
          text += `$${word.length}\r\n`;
        }
        this.#pieces.push(text, word);
        size += text.length + word.length;
        text = "\r\n";
      }
    }
    this.#text = text;
    this.#size = size;
    if (borrowed) this.#open = { parcel, borrowed };
  }

  #write(): void {
    const socket = this.#socket;
    const pieces = this.#pieces;
    const text = this.#text;
    this.#text = "";
    if (pieces.length === 0) {
      if (text !== "") socket.write(text, this.flush);
      return;
    }

    this.#pieces = [];
    this.#size = 0;
    socket.cork();
    let first = 0;
    for (const [i, piece] of pieces.entries()) {
      if (typeof piece === "string" || piece.length <= SMALL_SHIP_BYTES) continue;
      socket.write(join(pieces.slice(first, i)));
      socket.write(piece);
      first = i + 1;
    }
    socket.write(join([...pieces.slice(first), text]), this.flush);
    socket.uncork();
  }
}

function join(pieces: readonly Argument[]): Buffer {
  const size = pieces.reduce(
    (sum, piece) => sum + (typeof piece === "string" ? Buffer.byteLength(piece) : piece.length),
    0,
  );
  const joined = Buffer.allocUnsafe(size);
  let at = 0;
  for (const piece of pieces) {
    if (typeof piece === "string") {
      at += joined.write(piece, at);
    } else {
      joined.set(piece, at);
      at += piece.length;
    }
  }
  return joined;
}
