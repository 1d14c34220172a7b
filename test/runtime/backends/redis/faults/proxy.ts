import { once } from "node:events";
import { type AddressInfo, createConnection, createServer, type Socket } from "node:net";
import type { Address } from "../../../../support/servers/index.js";

/** One direction of a link. While it is held it keeps what comes, the end included, as a stalled network does. */
class Pipe {
  readonly #to: Socket;
  #held: (Buffer | "end")[] | undefined;
  /** How long each chunk takes to arrive. */
  delayMs = 0;

  constructor(to: Socket) {
    this.#to = to;
  }

  /** What is waiting, as text. */
  get backlog(): string {
    return this.#held?.join("") ?? "";
  }

  pass(item: Buffer | "end"): void {
    if (this.#held) this.#held.push(item);
    else if (this.delayMs > 0) setTimeout(() => this.#deliver(item), this.delayMs);
    else this.#deliver(item);
  }

  #deliver(item: Buffer | "end"): void {
    if (item === "end") this.#to.destroySoon();
    else if (this.#to.writable) this.#to.write(item);
  }

  hold(): void {
    this.#held ??= [];
  }

  release(): void {
    const held = this.#held ?? [];
    this.#held = undefined;
    for (const item of held) this.pass(item);
  }
}

/** One client's socket, and the socket to the server that stands for it. */
export class Link {
  readonly toServer: Pipe;
  readonly toClient: Pipe;
  readonly closed: Promise<unknown>;
  isSubscriber = false;
  /** Reads from the client only a chunk every few milliseconds, as a slow uplink would. */
  isSlow = false;
  readonly #sockets: readonly Socket[];
  #dropsReply = false;

  constructor(client: Socket, target: Address, dropsReplyTo: (request: Buffer) => boolean) {
    const server = createConnection({ host: target.host, port: target.port, noDelay: true });
    this.#sockets = [client, server];
    this.toServer = new Pipe(server);
    this.toClient = new Pipe(client);
    client.on("data", (chunk: Buffer) => {
      this.isSubscriber ||= chunk.includes("subscribe\r\n");
      this.#dropsReply ||= dropsReplyTo(chunk);
      this.toServer.pass(chunk);
      if (!this.isSlow) return;
      client.pause();
      setTimeout(() => client.resume(), 5);
    });
    server.on("data", (chunk: Buffer) => (this.#dropsReply ? this.cut() : this.toClient.pass(chunk)));
    client.on("close", () => this.toServer.pass("end"));
    server.on("close", () => this.toClient.pass("end"));
    for (const socket of this.#sockets) socket.on("error", () => {});
    this.closed = Promise.all(this.#sockets.map((socket) => new Promise((resolve) => socket.on("close", resolve))));
  }

  hold(): void {
    this.toServer.hold();
    this.toClient.hold();
  }

  release(): void {
    this.toServer.release();
    this.toClient.release();
  }

  cut(): void {
    for (const socket of this.#sockets) socket.destroy();
  }
}

/** A network on loopback, between clients and one server, that fails when it is told to. */
export class FaultyProxy implements AsyncDisposable {
  readonly links = new Set<Link>();
  /** How many sockets have ever been opened to it. */
  dials = 0;
  /** Where new links lead. */
  target: Address;
  readonly #listener = createServer({ noDelay: true }, (client) => this.#accept(client));
  #state: "open" | "blocked" | "silent" = "open";
  #doomed: string | undefined;

  private constructor(target: Address) {
    this.target = target;
  }

  static async start(target: Address): Promise<FaultyProxy> {
    const proxy = new FaultyProxy(target);
    await once(proxy.#listener.listen(0, "127.0.0.1"), "listening");
    return proxy;
  }

  get port(): number {
    return (this.#listener.address() as AddressInfo).port;
  }

  get url(): string {
    return `redis://127.0.0.1:${this.port}`;
  }

  /** The newest link that carries calls, or notifications. */
  link(kind: "calls" | "notifications"): Link {
    const link = [...this.links].findLast(({ isSubscriber }) => isSubscriber === (kind === "notifications"));
    if (!link) throw new Error(`no link carries ${kind}`);
    return link;
  }

  /** Closes every link. Clients may come straight back. */
  cut(): void {
    for (const link of this.links) link.cut();
  }

  /** Closes every link, and each new one, until `heal`. */
  block(): void {
    this.#state = "blocked";
    this.cut();
  }

  /** Passes nothing and closes nothing, until `heal`. */
  silence(): void {
    this.#state = "silent";
    for (const link of this.links) link.hold();
  }

  /** Whatever was held is delivered now, however late. */
  heal(): void {
    this.#state = "open";
    for (const link of this.links) link.release();
  }

  /** Forwards the next request that holds `text`, and closes its link in place of the reply. */
  dropReplyTo(text: string): void {
    this.#doomed = text;
  }

  async stop(): Promise<void> {
    this.block();
    await new Promise((resolve) => this.#listener.close(resolve));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }

  #accept(client: Socket): void {
    this.dials++;
    if (this.#state === "blocked") return void client.destroy();
    const link = new Link(client, this.target, (request) => {
      if (this.#doomed === undefined || !request.includes(this.#doomed)) return false;
      this.#doomed = undefined;
      return true;
    });
    if (this.#state === "silent") link.hold();
    this.links.add(link);
    void link.closed.then(() => this.links.delete(link));
  }
}
