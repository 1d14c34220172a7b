import type { Writable } from "node:stream";
import { SMALL_SHIP_BYTES } from "../limits.js";
import type { Argument, Command } from "../ships/recorder.js";

/** Gathers commands, to go out in one system call. Large buffers are sent from where they are, and never copied. */
export class CommandWriter {
  /** How many commands it holds. */
  count = 0;
  /** What comes before `#text`, if there have been buffers. */
  #pieces: Argument[] = [];
  #text = "";

  add(command: Command): void {
    let text = `${this.#text}*${command.length}\r\n`;
    for (const word of command) {
      if (typeof word === "string") {
        text += `$${Buffer.byteLength(word)}\r\n${word}\r\n`;
      } else {
        this.#pieces.push(`${text}$${word.length}\r\n`, word);
        text = "\r\n";
      }
    }
    this.#text = text;
    this.count++;
  }

  writeTo(socket: Writable): void {
    const [pieces, text] = [this.#pieces, this.#text];
    this.#text = "";
    this.count = 0;
    if (pieces.length === 0) return void socket.write(text);

    this.#pieces = [];
    socket.cork();
    let first = 0;
    for (const [i, piece] of pieces.entries()) {
      if (typeof piece === "string" || piece.length <= SMALL_SHIP_BYTES) continue;
      socket.write(join(pieces.slice(first, i)));
      socket.write(piece);
      first = i + 1;
    }
    socket.write(join([...pieces.slice(first), text]));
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
