import type { Snapshot } from "../../backend.js";
import type { Path, Target } from "../../values/path.js";
import type { Command } from "../../values/ships/recorder.js";
import type { ShipRegistry } from "../../values/ships/registry.js";
import type { Reply } from "../../values/ships/shipped-value.js";
import type { KeyNames } from "./key-names.js";
import type { LargeShips } from "./large-ships.js";
import { parseSnapshot } from "./replies.js";
import { customShips } from "./requests.js";

/** What comes with the snapshots: a stamp for each, or the channel's position. */
export type Extra = "stamps" | "position" | undefined;

/** A node keeps its path, so the request for a plain read of it is spelled once. */
const plainRequests = new WeakMap<Path, string>();

/** A read as the script takes it, with the commands that fetch large ships beside it. */
export class ReadCall {
  readonly request: string;
  readonly beside: Command[] = [];
  readonly #targets: readonly Target[];
  readonly #extra: Extra;
  /** For each target, the ship paths in `beside`, and where their replies will be. */
  readonly #guesses: (Map<string, number> | undefined)[] = [];

  constructor(
    targets: readonly Target[],
    registry: ShipRegistry,
    extra: Extra,
    largeShips: LargeShips,
    keys: KeyNames,
  ) {
    this.#targets = targets;
    this.#extra = extra;
    // A stamp covers the ships' bytes, so they must pass through the script.
    for (let i = 0; i < targets.length && extra !== "stamps"; i++) {
      const target = targets[i] as Target;
      for (const path of largeShips.guess(target, registry)) {
        const at = this.beside.push(["HGETALL", keys.document(target.name) + path]);
        this.#guesses[i] = (this.#guesses[i] ?? new Map()).set(path, at);
      }
    }

    const isPlain = targets.length === 1 && !extra && this.beside.length === 0 && registry.custom.length === 0;
    const path = isPlain ? targets[0]?.path : undefined;
    const known = path && plainRequests.get(path);
    this.request = known ?? this.#spell(registry);
    if (path && !known) plainRequests.set(path, this.request);
  }

  /** `replies` are the script's, and then those of the commands beside it. */
  snapshots(replies: readonly Reply[]): Snapshot[] {
    const own = (this.#targets.length === 1 && !this.#extra ? replies : replies[0]) as readonly Reply[];
    return this.#targets.map((target, i) => {
      if (this.#extra === "stamps") {
        const [snapshot, stamp] = own[i] as [Reply, Buffer];
        return { ...parseSnapshot(snapshot, target, true), stamp: String(stamp) };
      }
      const guessed = this.#guesses[i];
      return parseSnapshot(
        own[i] as Reply,
        target,
        false,
        guessed && ((path) => replies[guessed.get(path) ?? -1] ?? null),
      );
    });
  }

  #spell(registry: ShipRegistry): string {
    const besideOf = (_: Target, i: number): object => Object.fromEntries(this.#guesses[i] ?? []);
    return JSON.stringify({
      paths: this.#targets.map((target) => target.path),
      stamps: this.#extra === "stamps" || undefined,
      position: this.#extra === "position" || undefined,
      beside: this.beside.length > 0 ? this.#targets.map(besideOf) : undefined,
      custom: customShips(registry, false),
    });
  }
}
