import type { Socket } from "node:net";
import type { Redis, RedisOptions } from "ioredis";
import type { Reply } from "../ships/cargo.js";
import type { Command } from "../ships/recorder.js";
import { CommandWriter } from "./command-writer.js";
import { clientFor, presentable } from "./dial.js";
import { startHeartbeat } from "./heartbeat.js";
import { ReplyReader } from "./reply-reader.js";

/** Commands of one tick go out together, but no more than this, so that the server can start while we make more. */
const COMMANDS_PER_WRITE = 16;

/** One who waits for a reply. The server's error is a reply like any other; `lost` means that the wire ended. */
export interface Asker {
  answered(reply: Reply): void;
  lost(cause: Error): void;
}

interface Waiting {
  readonly asker: Asker;
  readonly name: unknown;
  next: Waiting | undefined;
}

/**
 * One socket to one server, from dialling to its end. It ends itself if the server falls silent.
 *
 * ioredis opens the socket and logs in. From then on the wire reads and writes it alone, since ioredis would copy each
 * camera frame twice on the way out and twice on the way in.
 */
export class Wire {
  readonly options: RedisOptions;
  /** Resolves, with the cause, when the wire is gone. */
  readonly ended: Promise<Error>;
  /** Offered each list that comes, with the name of the command whose reply is due. True if it was a notification. */
  takePush: ((items: readonly Reply[], due: unknown) => boolean) | undefined;
  readonly #redis: Redis;
  readonly #reader = new ReplyReader((reply) => this.#receive(reply));
  readonly #writer = new CommandWriter();
  /** Set once ioredis has handed it over. */
  #socket: Socket | undefined;
  #first: Waiting | undefined;
  #last: Waiting | undefined;
  #announceEnd: (cause: Error) => void = () => {};
  #cause: Error | undefined;
  #lastError: Error | undefined;
  #heartbeat: NodeJS.Timeout | undefined;

  constructor(options: RedisOptions) {
    this.options = options;
    this.ended = new Promise((resolve) => {
      this.#announceEnd = resolve;
    });
    this.#redis = clientFor(options, {
      buffer: () => this.#reader.space(),
      callback: (length, chunk) => {
        if (this.#socket) this.#read(chunk as Buffer, length);
        else this.#redis.stream.emit("data", Buffer.from(chunk.subarray(0, length)));
        return true;
      },
    });
    this.#redis.on("error", (error: Error) => {
      this.#lastError = presentable(error);
    });
    this.#redis.on("end", () => this.close(this.#lastError ?? new Error("the server closed the connection")));
  }

  /** Why the wire ended, if it has. */
  get cause(): Error | undefined {
    return this.#cause ?? (this.#socket?.writable ? undefined : new Error("the connection is closing"));
  }

  async open(timeoutMs: number): Promise<this> {
    const timer = setTimeout(() => this.close(new Error(`no answer within ${timeoutMs} ms`)), timeoutMs);
    const connected = this.#redis.connect().catch((error: Error) => this.close(this.#lastError ?? error));
    await Promise.race([connected, this.ended]);
    clearTimeout(timer);
    // ioredis only reports a failed SELECT, and would carry on in database 0.
    if (this.#lastError) this.close(this.#lastError);
    if (this.#cause) throw this.#cause;

    this.#socket = this.#redis.stream;
    this.#socket.removeAllListeners("data").on("data", (chunk: Buffer) => this.#read(chunk, chunk.length));
    this.#heartbeat = startHeartbeat(this.#socket, timeoutMs, {
      isWaiting: () => this.#first !== undefined,
      ping: () => this.ask(["PING"]).catch(() => {}),
      onSilence: () => this.close(new Error(`the server was silent for ${timeoutMs} ms`)),
    });
    return this;
  }

  /** Sends commands together. The asker is given one reply for each. */
  send(commands: readonly Command[], asker: Asker): void {
    const { cause } = this;
    if (cause) {
      asker.lost(cause);
      return;
    }
    const wasIdle = this.#first === undefined;
    const isFirstOfTick = this.#writer.count === 0;
    for (const command of commands) {
      const waiting: Waiting = { asker, name: command[0], next: undefined };
      if (this.#last) this.#last.next = waiting;
      else this.#first = waiting;
      this.#last = waiting;
      this.#writer.add(command);
    }
    if (wasIdle || this.#writer.count >= COMMANDS_PER_WRITE) this.#flush();
    else if (isFirstOfTick) process.nextTick(this.#flush);
  }

  /** Sends one command. The server's error is a reply like any other; a rejection means that the wire ended. */
  ask(command: Command): Promise<Reply> {
    return new Promise((answered, lost) => this.send([command], { answered, lost }));
  }

  /** Ends the wire once the commands already sent have their replies. */
  async finish(cause: Error): Promise<void> {
    if (this.#first) await this.ask(["PING"]).catch(() => {});
    this.close(cause);
  }

  close(cause: Error): void {
    if (this.#cause) return;
    this.#cause = cause;
    clearInterval(this.#heartbeat);
    const socket: Socket | undefined = this.#redis.stream;
    // A reset makes the kernel drop what it has not sent, which could otherwise arrive after later calls.
    // Only a plain TCP socket that is not already shutting down can be reset.
    const canReset = socket?.writable && socket.remoteFamily && !("encrypted" in socket);
    if (this.#first && canReset) socket.resetAndDestroy();
    socket?.destroy();
    // This stops Sentinel's look-ups too.
    this.#redis.disconnect();
    this.#announceEnd(cause);

    let told: Asker | undefined;
    for (let waiting = this.#shift(); waiting; waiting = this.#shift()) {
      if (waiting.asker !== told) waiting.asker.lost(cause);
      told = waiting.asker;
    }
  }

  readonly #flush = (): void => {
    if (this.#writer.count > 0 && !this.#cause) this.#writer.writeTo(this.#socket as Socket);
  };

  #read(chunk: Buffer, length: number): void {
    try {
      this.#reader.read(chunk, length);
    } catch (error) {
      this.close(error as Error);
    }
  }

  #receive(reply: Reply): void {
    if (this.#cause || (Array.isArray(reply) && this.takePush?.(reply, this.#first?.name))) return;
    const waiting = this.#shift();
    if (waiting) waiting.asker.answered(reply);
    // A server that is about to hang up may say why.
    else this.close(reply instanceof Error ? reply : new Error("the server sent a reply that nobody asked for"));
  }

  #shift(): Waiting | undefined {
    const waiting = this.#first;
    this.#first = waiting?.next;
    if (!this.#first) this.#last = undefined;
    return waiting;
  }
}
