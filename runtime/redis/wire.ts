import type { Socket } from "node:net";
import { Redis, type RedisOptions } from "ioredis";
import type { Reply } from "../ships/cargo.js";
import type { Command } from "../ships/recorder.js";
import { RawCommand } from "./raw-command.js";

/** ioredis does the dialling, TLS, authentication and Sentinel look-up. It must never queue, resend or redial. */
const ONE_SOCKET = {
  lazyConnect: true,
  retryStrategy: () => null,
  sentinelRetryStrategy: () => null,
  reconnectOnError: null,
  enableOfflineQueue: false,
  autoResendUnfulfilledCommands: false,
  autoResubscribe: false,
  enableAutoPipelining: false,
  maintNotifications: "disabled",
  commandTimeout: undefined,
  disconnectTimeout: 0,
  stringNumbers: false,
  protocol: 2,
  replyMapping: "legacy",
} as const;

/** The heartbeat looks this many times in each timeout. Counting looks, not time, forgives a stalled event loop. */
const BEATS = 4;

/** Commands of one tick go out together, but no more than this, so that the server can start while we make more. */
const COMMANDS_PER_WRITE = 16;

/** One socket to one server, from dialling to its end. It ends itself if the server falls silent. */
export class Wire {
  readonly redis: Redis;
  /** Resolves, with the cause, when the wire is gone. */
  readonly ended: Promise<Error>;
  #announceEnd: (cause: Error) => void = () => {};
  #cause: Error | undefined;
  #lastError: Error | undefined;
  #waiting = 0;
  #corked = 0;
  #heartbeat: NodeJS.Timeout | undefined;

  constructor(options: RedisOptions) {
    this.ended = new Promise((resolve) => {
      this.#announceEnd = resolve;
    });
    // Only Sentinel needs the ready check, for the server's role, and the check needs permission to run INFO.
    const all = { enableReadyCheck: Boolean(options.sentinels), ...options, ...ONE_SOCKET };
    this.redis = new Redis(all as Omit<typeof all, "commandTimeout">);
    this.redis.on("error", (error: Error) => {
      this.#lastError = presentable(error);
    });
    this.redis.on("end", () => this.close(this.#lastError ?? new Error("the server closed the connection")));
  }

  /** Why the wire ended, if it has. */
  get cause(): Error | undefined {
    return this.#cause ?? (this.redis.stream?.writable ? undefined : new Error("the connection is closing"));
  }

  async open(timeoutMs: number): Promise<this> {
    const timer = setTimeout(() => this.close(new Error(`no answer within ${timeoutMs} ms`)), timeoutMs);
    const connected = this.redis.connect().catch((error: Error) => this.close(this.#lastError ?? error));
    await Promise.race([connected, this.ended]);
    clearTimeout(timer);
    // ioredis only reports a failed SELECT, and would carry on in database 0.
    if (this.#lastError) this.close(this.#lastError);
    if (this.#cause) throw this.#cause;
    this.#startHeartbeat(timeoutMs);
    return this;
  }

  /** Sends one command. The server's error is a reply like any other; a rejection means that the wire ended. */
  ask(command: Command): Promise<Reply> {
    const socket = this.redis.stream;
    if (this.#corked++ === 0) {
      socket.cork();
      process.nextTick(this.#uncork);
    }
    const sent = this.#track(this.redis.sendCommand(new RawCommand(command)) as Promise<Reply>);
    if (this.#corked >= COMMANDS_PER_WRITE) this.#uncork();
    return sent;
  }

  /** As `ask`, for the commands that put ioredis into subscriber mode and out of it. */
  subscription(command: string, channel: string): Promise<Reply> {
    return this.#track(this.redis.call(command, channel) as Promise<Reply>);
  }

  /** Ends the wire once the commands already sent have their replies. */
  async finish(cause: Error): Promise<void> {
    if (this.#waiting > 0 && !this.cause) await this.ask(["PING"]).catch(() => {});
    this.close(cause);
  }

  close(cause: Error): void {
    if (this.#cause) return;
    this.#cause = cause;
    clearInterval(this.#heartbeat);
    const socket: Socket | undefined = this.redis.stream;
    // A reset makes the kernel drop what it has not sent, which could otherwise arrive after later calls.
    // Only a plain TCP socket that is not already shutting down can be reset.
    const canReset = socket?.writable && socket.remoteFamily && !("encrypted" in socket);
    if (this.#waiting > 0 && canReset) socket.resetAndDestroy();
    socket?.destroy();
    // This stops Sentinel's look-ups too.
    this.redis.disconnect();
    this.#announceEnd(cause);
  }

  #track(reply: Promise<Reply>): Promise<Reply> {
    this.#waiting++;
    return reply.then(this.#answered, this.#failed);
  }

  readonly #answered = (reply: Reply): Reply => {
    this.#waiting--;
    return reply;
  };

  readonly #failed = (error: Error): Reply => {
    this.#waiting--;
    if (error.name === "ReplyError") return error;
    this.close(this.#lastError ?? new Error("the server closed the connection"));
    throw this.#cause;
  };

  readonly #uncork = (): void => {
    if (this.#corked === 0) return;
    this.#corked = 0;
    this.redis.stream.uncork();
  };

  #startHeartbeat(timeoutMs: number): void {
    const socket: Socket = this.redis.stream;
    let heard = socket.bytesRead;
    let unsent = 0;
    let silentBeats = 0;
    this.#heartbeat = setInterval(() => {
      // A large upload on a slow link is not silence.
      const queued = unsentBytes(socket);
      const uploading = unsent > 0 && queued !== unsent;
      unsent = queued;
      if (socket.bytesRead !== heard || uploading) silentBeats = 0;
      else if (this.#waiting === 0) this.ask(["PING"]).catch(() => {});
      else if (++silentBeats >= BEATS) this.close(new Error(`the server was silent for ${timeoutMs} ms`));
      heard = socket.bytesRead;
    }, timeoutMs / BEATS).unref();
  }
}

interface Handle {
  readonly writeQueueSize?: number;
  /** The TCP handle under a TLS one. */
  readonly _parent?: Handle;
}

/** What the kernel has yet to accept. Node has no public measure of a write in progress. */
function unsentBytes({ _handle: handle }: Socket & { _handle?: Handle }): number {
  return (handle?._parent ?? handle)?.writeQueueSize ?? 0;
}

/** An error of ioredis's as users should see it. A changed one is made anew, since the old stack holds the old text. */
function presentable(error: Error): Error {
  // Node tries each address of a host, and reports them together with no message.
  if (error instanceof AggregateError) return error.errors.at(-1);
  const message = error.message
    // A server that does not know AUTH quotes the password back.
    .replace(/, with args beginning with:.*/s, "")
    .replace(/^All sentinels are unreachable and retry is disabled/, "no sentinel gave the master's address");
  return message === error.message ? error : new Error(message);
}
