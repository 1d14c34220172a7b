import type { Writable } from "node:stream";
import { Command as IoredisCommand } from "ioredis";
import { SMALL_SHIP_BYTES } from "../limits.js";
import type { Argument, Command } from "../ships/recorder.js";

/**
 * A command that writes itself. ioredis would copy each buffer into one message, which for a camera frame takes longer
 * than sending it. This puts large buffers on the socket as they are, and takes no notice of reply transformers.
 */
export class RawCommand extends IoredisCommand {
  readonly #words: Command;

  constructor(words: Command) {
    super(words[0] as string);
    this.#words = words;
  }

  override toWritable(socket: object): string | Buffer {
    let pieces: Argument[] = [];
    let text = `*${this.#words.length}\r\n`;
    for (const word of this.#words) {
      if (typeof word === "string") {
        text += `$${Buffer.byteLength(word)}\r\n${word}\r\n`;
        continue;
      }
      pieces.push(`${text}$${word.length}\r\n`);
      text = "\r\n";
      if (word.length <= SMALL_SHIP_BYTES) {
        pieces.push(word);
      } else {
        (socket as Writable).write(join(pieces));
        (socket as Writable).write(word);
        pieces = [];
      }
    }
    return pieces.length === 0 ? text : join([...pieces, text]);
  }
}

function join(pieces: readonly Argument[]): Buffer {
  const size = pieces.reduce((sum, piece) => sum + Buffer.byteLength(piece), 0);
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
