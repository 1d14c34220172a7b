import type { Model } from "./model/model.js";

export const ENTRY: unique symbol = Symbol.for("reem-ts.entry");

/** What `key` and `channel` declare. */
export interface Declaration {
  readonly kind: "key" | "channel";
  /** The Redis name, or a family's template. The export's name stands in for it. */
  readonly name: string | undefined;
  /** Undefined if it says nothing of history. */
  readonly history: number | undefined;
  /** Built on first use, so that importing a large contract is quick. */
  model(): Model;
}

/** A key or a channel of a contract. */
export interface Entry<Schema = unknown> {
  readonly schema: Schema;
  /** @internal */
  readonly [ENTRY]: Declaration;
}

/** Entries by the names under which they are exported. */
export type Contract = Readonly<Record<string, Entry>>;

/** By brand and not by class, since a loaded schema file may have its own copy of this package. */
export function isEntry(value: unknown): value is Entry {
  return typeof value === "object" && value !== null && ENTRY in value;
}
