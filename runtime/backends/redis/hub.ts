import { setImmediate } from "node:timers/promises";
import type { Watch, Watcher } from "../../backend.js";
import { ConnectionError, messageOf, type ReemError } from "../../values/errors.js";
import { shortText } from "../../values/ships/short-text.js";
import { parseShipPath } from "../../values/tree/ship-path.js";
import { Countdown } from "./countdown.js";
import type { KeyNames } from "./key-names.js";
import { serverError } from "./refusals.js";
import { parseUpdate } from "./replies.js";
import { backoffMs } from "./server.js";
import type { Topology } from "./topology.js";
import type { Wire } from "./wire.js";

/** One channel, and all who watch it. */
interface Topic {
  readonly name: string;
  readonly watchers: Set<Watcher>;
  /** The wire that it is subscribed on, or being subscribed on. */
  wire: Wire | undefined;
  isLive: boolean;
  /** The next notification on Python's channels is the twin of ours. */
  expectsTwin: boolean;
  /** Those who wait for it to be live for the first time. */
  readonly joining: Set<(error?: ReemError) => void>;
  failure?: Error;
  retry?: NodeJS.Timeout;
}

/** Keeps any number of channels subscribed, on one wire to each server. */
export class Hub {
  readonly #topology: Topology;
  readonly #keys: KeyNames;
  readonly #timeoutMs: number;
  /** By each of the topic's channels and patterns. */
  readonly #topics = new Map<string, Topic>();
  readonly #wires = new WeakSet<Wire>();

  constructor(topology: Topology, keys: KeyNames, timeoutMs: number) {
    this.#topology = topology;
    this.#keys = keys;
    this.#timeoutMs = timeoutMs;
  }

  async watch(name: string, watcher: Watcher): Promise<Watch> {
    const topic = this.#topics.get(this.#keys.channel(name)) ?? this.#open(name);
    topic.watchers.add(watcher);
    const close = (): Promise<void> => this.#leave(topic, watcher);
    try {
      if (!topic.isLive) await this.#whenLive(topic);
    } catch (error) {
      void close();
      throw error;
    }
    const flush = async (isEnough?: () => boolean): Promise<void> => {
      // Most notices have reached the kernel, and need only a turn of the event loop.
      if (isEnough && (await setImmediate().then(isEnough))) return;
      await topic.wire?.ask(["PING"]).catch(() => {});
    };
    return { close, flush };
  }

  close(): void {
    for (const topic of this.#topics.values()) {
      clearTimeout(topic.retry);
      topic.watchers.clear();
      for (const settle of topic.joining) settle(new ConnectionError("the connection is closed", { path: topic.name }));
    }
    this.#topics.clear();
  }

  /** Ours comes last, so that it is never heard without its twin. */
  #subscriptions(name: string): (readonly [command: string, channel: string])[] {
    if (this.#keys.sharded) return [["ssubscribe", this.#keys.channel(name)]];
    return [
      ["psubscribe", this.#keys.pythonPattern(name)],
      ["subscribe", this.#keys.pythonChannel(name)],
      ["subscribe", this.#keys.channel(name)],
    ];
  }

  #open(name: string): Topic {
    const topic: Topic = {
      name,
      watchers: new Set(),
      wire: undefined,
      isLive: false,
      expectsTwin: false,
      joining: new Set(),
    };
    for (const [, channel] of this.#subscriptions(name)) this.#topics.set(channel, topic);
    void this.#subscribe(topic, 0);
    return topic;
  }

  #isOpen(topic: Topic): boolean {
    return this.#topics.get(this.#keys.channel(topic.name)) === topic;
  }

  #whenLive(topic: Topic): Promise<void> {
    return new Promise((resolve, reject) => {
      const settle = (error?: ReemError): void => {
        countdown.stop();
        topic.joining.delete(settle);
        if (error) reject(error);
        else resolve();
      };
      const countdown = new Countdown(this.#timeoutMs, () => {
        const message = `could not subscribe within ${this.#timeoutMs} ms (${messageOf(topic.failure ?? "no answer")})`;
        settle(new ConnectionError(message, { path: topic.name, cause: topic.failure }));
      });
      topic.joining.add(settle);
    });
  }

  async #subscribe(topic: Topic, attempt: number): Promise<void> {
    try {
      const wire = await this.#topology.serverFor(this.#keys.document(topic.name))?.subscriber();
      if (!this.#isOpen(topic)) return;
      if (!wire) throw new Error("no server has the channel's slot");
      this.#listenTo(wire);
      topic.wire = wire;
      topic.expectsTwin = false;
      const sent = this.#subscriptions(topic.name).map(([command, channel]) => wire.ask([command, channel]));
      const refusal = (await Promise.all(sent)).find((reply) => reply instanceof Error) ?? wire.cause;
      if (refusal) throw refusal;
    } catch (error) {
      topic.failure = error as Error;
      if (topic.failure.message.startsWith("NOPERM")) {
        for (const settle of topic.joining) settle(serverError(topic.failure, topic.name));
      }
      if (!this.#isOpen(topic)) return;
      this.#topology.refresh();
      topic.retry = setTimeout(() => void this.#subscribe(topic, attempt + 1), backoffMs(attempt));
      return;
    }
    topic.isLive = true;
    for (const watcher of topic.watchers) watcher.restored();
    for (const settle of topic.joining) settle();
  }

  async #leave(topic: Topic, watcher: Watcher): Promise<void> {
    if (!topic.watchers.delete(watcher) || topic.watchers.size > 0) return;
    clearTimeout(topic.retry);
    const sent = this.#subscriptions(topic.name)
      .reverse()
      .map(([command, channel]) => {
        this.#topics.delete(channel);
        return topic.wire?.ask([command.replace("subscribe", "unsubscribe"), channel]);
      });
    await Promise.allSettled(sent);
  }

  #listenTo(wire: Wire): void {
    if (this.#wires.has(wire)) return;
    this.#wires.add(wire);
    wire.takePush = (items, due) => {
      const [kind, subscription, channel, message] = items as readonly [Buffer, Buffer, Buffer, Buffer];
      switch (shortText(kind)) {
        case "message":
        case "smessage":
          this.#hear(shortText(subscription), subscription, channel);
          return true;
        case "pmessage":
          this.#hear(shortText(subscription), channel, message);
          return true;
        case "sunsubscribe": {
          // Unasked, it means that the channel's slot has moved away.
          const isUnasked = due !== "sunsubscribe";
          if (isUnasked) wire.close(new Error("a slot has moved"));
          return isUnasked;
        }
        default:
          return false;
      }
    };
    void wire.ended.then(() => {
      for (const topic of new Set(this.#topics.values())) {
        if (topic.wire !== wire || !topic.isLive) continue;
        topic.isLive = false;
        for (const watcher of topic.watchers) watcher.interrupted();
        void this.#subscribe(topic, 0);
      }
    });
  }

  #hear(subscription: string, channel: Buffer, message: Buffer): void {
    const topic = this.#topics.get(subscription);
    if (!topic) return;
    if (subscription.startsWith("__reem@")) {
      topic.expectsTwin = true;
      // Each watcher gets its own copy, since ships are unpacked in place.
      for (const watcher of topic.watchers) watcher.hear(readUpdate(message, topic.name));
    } else if (topic.expectsTwin) {
      topic.expectsTwin = false;
    } else if (String(message) === "Publish") {
      // Which element Python's `[-1]` was cannot be known now, so it stands for the list.
      const spelled = String(channel)
        .slice(this.#keys.pythonChannel(topic.name).length)
        .replace(/\[-\d.*/s, "");
      for (const watcher of topic.watchers) watcher.hear({ kind: "foreign", path: parseShipPath(spelled), spelled });
    }
  }
}

/** A message that we cannot read, from a later version perhaps, still says that something changed. */
function readUpdate(message: Buffer, name: string): Parameters<Watcher["hear"]>[0] {
  try {
    return parseUpdate(message, name);
  } catch {
    return { kind: "foreign", path: [] };
  }
}
