import type { GatewayBackend } from "../runtime/backends/gateway/gateway-backend.js";
import type { Answer, Link } from "../runtime/backends/gateway/link.js";
import { connect } from "../runtime/browser.js";
import { engineOf } from "../runtime/client/connection.js";
import { listenTo } from "../runtime/client/delivery.js";
import type { Engine } from "../runtime/client/engine.js";
import { Listener } from "../runtime/client/listener.js";
import { Place } from "../runtime/client/place.js";
import { read } from "../runtime/client/reads.js";
import type { ListenOptions, ObservableSubscription } from "../runtime/client/subscription.js";
import { bytesAsArray, type NDArray } from "../runtime/values/ndarray/ndarray.js";
import type { Target } from "../runtime/values/path.js";
import { type StoredShip, unpackAll } from "../runtime/values/ships/shipped-value.js";
import type { Calls, PartRequest } from "./calls.js";

/** `refused` is for good: the studio has been started again, and has another token. */
export type LinkState = "connected" | "no server" | "no studio" | "refused";

export interface Following {
  /** A channel is listened to. Anything else is read every `everyMs`, or less often if that is slow. */
  readonly isChannel: boolean;
  readonly everyMs: number;
  /** Undefined where there is no value. */
  onValue(value: unknown): void;
  onError?(error: Error): void;
}

const RETRY_MS = 1000;
/** Polling takes up at most about one part in this many of the time. */
const PATIENCE = 10;

/** All that the page knows comes through here, over one link to the studio's gateway. */
export class Source {
  readonly #engine: Engine;
  readonly #link: Link;

  private constructor(engine: Engine) {
    this.#engine = engine;
    this.#link = (engine.backend as GatewayBackend).link;
  }

  static async open(token: string): Promise<Source> {
    // The overview tells of data that cannot be read, and the banner of a lost link.
    const connection = await connect(`${location.origin.replace("http", "ws")}/`, { token, onError: () => {} });
    return new Source(engineOf(connection));
  }

  get state(): LinkState {
    const { status } = this.#link;
    if (status !== "reconnecting") return status === "closed" ? "refused" : status;
    return this.#link.offline(undefined) ? "no studio" : "no server";
  }

  async ask<Op extends keyof Calls>(op: Op, request: Calls[Op]["request"]): Promise<Calls[Op]["result"]> {
    return (await this.#call(op, request)).result;
  }

  async part(request: PartRequest): Promise<{ readonly array: NDArray; readonly copy: string }> {
    const { result, parcel } = await this.#call("part", request);
    const shipped: StoredShip[] = [];
    parcel.unpack(result.value, shipped);
    await unpackAll(shipped, this.#engine.settings.registry);
    return { array: shipped[0]?.value(() => request.target.name) as NDArray, copy: result.copy };
  }

  /** Gives a path's value now and after each change. Returns the way to stop. */
  follow(target: Target, { isChannel, everyMs, onValue, onError }: Following): () => void {
    const stop = new AbortController();
    const { signal } = stop;
    const tell = (value: unknown): void => {
      if (!signal.aborted) onValue(bytesAsArray(value));
    };
    const run = async (): Promise<void> => {
      for (let waitMs = 0; !signal.aborted; await new Promise((resolve) => setTimeout(resolve, waitMs))) {
        const started = performance.now();
        try {
          const place = Place.schemaless(this.#engine, target);
          if (isChannel) return await listen(place, tell, signal);
          tell(await read(place, { fallback: undefined }));
          waitMs = Math.max(everyMs, PATIENCE * (performance.now() - started));
        } catch (error) {
          if (!signal.aborted) onError?.(error as Error);
          waitMs = RETRY_MS;
        }
      }
    };
    void run();
    return () => stop.abort();
  }

  /** The one border between the gateway's operations, which the link has types for, and ours. None waits for the link. */
  #call<Op extends keyof Calls>(op: Op, request: Calls[Op]["request"]): Promise<Answer<Calls[Op]["result"]>> {
    return this.#link.call(op as never, request as never, { isUrgent: true }) as Promise<Answer<never>>;
  }
}

async function listen(place: Place, tell: (value: unknown) => void, signal: AbortSignal): Promise<void> {
  const listener = (options?: ListenOptions): Listener => new Listener(place, options);
  const mirror = (await listenTo(listener, tell, { signal })) as ObservableSubscription<unknown>;
  tell(mirror.value());
  mirror.subscribe(() => mirror.value() === undefined && tell(undefined));
}
