import type { Model } from "./model/model.js";

export const ENTRY: unique symbol = Symbol.for("reem-ts.entry");

/** What `key` and `channel` declare. */
export interface Declaration {
  readonly kind: "key" | "channel";
  /** The Redis name, or a family's template. The export's name stands in for it. */
  readonly name: string | undefined;
  /** Undefined if it says nothing of history. */
  readonly history: number | undefined;
  /** How long the value lasts after each write. Undefined if it says nothing of that, and in an entry from release 1. */
  readonly ttlMs?: number | undefined;
  /** The models of those of a family's parameters that have a schema. Like `model`, they are built on first use. */
  readonly params?: (() => ReadonlyMap<string, Model>) | undefined;
  /** Built on first use, so that importing a large contract is quick. */
  model(): Model;
}

/** A key or a channel of a contract. The types of grants read `_Name`, which has no say in what is assignable. */
export interface Entry<Schema = unknown, Params = unknown, _Name extends string = string> {
  /** The zod schema that was given to `key` or `channel`. */
  readonly schema: Schema;
  /** The schemas of a family's parameters, as they were given. */
  readonly params?: Params;
  /** @internal */
  readonly [ENTRY]: Declaration;
}

/** Entries by the names under which they are exported. */
export type Contract = Readonly<Record<string, Entry>>;

/** By brand and not by class, since a loaded schema file may have its own copy of this package. */
export function isEntry(value: unknown): value is Entry {
  return typeof value === "object" && value !== null && ENTRY in value;
}
