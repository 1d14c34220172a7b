import type { WireTree } from "../runtime/backends/gateway/protocol.js";
import type { DType } from "../runtime/values/ndarray/dtype.js";
import type { Path, Target } from "../runtime/values/path.js";
import type { JsonType } from "../runtime/values/tree/tree.js";
import type { Part } from "./arrays/part.js";

// What the page asks of `reem studio`, beyond a gateway's own operations and over the same link. The page has no schema,
// and must never hold a large value, so these describe data or cut it down. Both ends come from one build, so this is
// no public format.

export interface Calls {
  about: { request: object; result: About };
  /** Null if the list is still the `known` one. */
  names: { request: { readonly known?: string | undefined }; result: Names | null };
  pulses: { request: { readonly names: readonly string[] }; result: readonly Pulse[] };
  overview: { request: OverviewRequest; result: Overview };
  part: { request: PartRequest; result: { readonly value: WireTree; readonly copy: string } };
  /** The value as JSON for a person to edit, in the form that `reem set` takes, or else a value to start from. */
  draft: { request: { readonly target: Target }; result: { readonly json: string; readonly isStored: boolean } };
  /** False if there was nothing to change. */
  change: { request: ChangeRequest; result: boolean };
}

/** How many names one call may take the pulse of. */
export const MAX_PULSES = 200;
/** How many parts of one object or list an overview shows at a time. */
export const PAGE_SIZE = 50;

export type Kind = "key" | "channel";

export interface About {
  /** Without its password. */
  readonly server: string;
  readonly prefix: string;
  readonly canWrite: boolean;
  /** Empty if there is no contract. */
  readonly entries: readonly EntryInfo[];
}

export interface Described {
  readonly type?: string | undefined;
  readonly doc?: string | undefined;
  readonly unit?: string | undefined;
}

export interface EntryInfo extends Described {
  readonly exportName: string;
  /** The Redis name, or a family's template. */
  readonly name: string;
  readonly kind: Kind;
  readonly isFamily: boolean;
}

export interface Names {
  readonly version: string;
  /** In the order to show them in. */
  readonly names: readonly string[];
  /** For each name, the index of its entry, or -1. */
  readonly owners: readonly number[];
  /** How many more there are than the list has room for. */
  readonly leftOut: number;
}

/** What can be told of a name without reading its value. */
export interface Pulse {
  readonly name: string;
  /** Undefined where there is no entry, and no publish has been heard or has left a mark. */
  readonly kind?: Kind | undefined;
  /** Undefined if it has no value. */
  readonly type?: JsonType | "unreadable" | undefined;
  readonly hz?: number | undefined;
  readonly ageMs?: number | undefined;
  readonly hasExpired: boolean;
}

export interface OverviewRequest {
  /** What is selected. The overview is of its whole name. */
  readonly target: Target;
  /** An update in the channel's history, in place of the present. */
  readonly seq?: number | undefined;
  /** By string path, the part that an object or list is shown from, or null if the user has closed it. */
  readonly folds: Readonly<Record<string, number | null>>;
}

export interface Overview {
  readonly rows: readonly Row[];
  /** There are more rows open than an overview has room for. */
  readonly isCut: boolean;
  readonly selected: Selected;
  /** The first few places that the contract rejects, and how many there are in all. */
  readonly faults: readonly { readonly path: string; readonly reason: string }[];
  readonly faultCount: number;
  /** The index of the entry that owns the name, or -1. */
  readonly owner: number;
  /** Why a name that looks like an entry's is not. */
  readonly hint?: string | undefined;
  /** The updates that the channel retains. */
  readonly history?: { readonly first: number; readonly last: number } | undefined;
  /** When the update was published, by the server's clock, if it is one from the history. */
  readonly publishedAt?: number | undefined;
  /** Differs each time that the server has been read anew. */
  readonly version: string;
}

export interface Row extends Described {
  readonly path: Path;
  readonly holds: JsonType | "nothing";
  /** The value, or a summary of it. */
  readonly text: string;
  /** Why the contract rejects it. */
  readonly fault?: string | undefined;
  readonly hasFaultInside?: boolean | undefined;
  /** The contract does not name it, so typed reads pass over it. */
  readonly isStranger?: boolean | undefined;
  /** What a typed read gives in its place, by a default or a `catch`. */
  readonly readsAs?: string | undefined;
  readonly array?: ArrayInfo | undefined;
  /** For an object or a list, how many parts it has, and from which one on they are shown. */
  readonly size?: number | undefined;
  readonly first?: number | undefined;
}

export interface ArrayInfo {
  readonly dtype: DType;
  readonly shape: readonly number[];
  /** A ship of the user's made it, so only the studio's process can read it. */
  readonly isCustom: boolean;
}

export interface Selected extends Row, Editing {
  /** A string as it is, or its start if it is long. */
  readonly string?: string | undefined;
  readonly isCut: boolean;
  /** The expression that reaches it. */
  readonly code: string;
}

export interface Editing {
  /** Why it cannot be edited, if that is so. */
  readonly lock?: string;
  /** As JSON, all the values that the schema allows, if it lists them. */
  readonly choices?: readonly string[] | undefined;
  readonly isRemovable?: boolean;
  /** A digest of the list element that it is in, if it is in one. */
  readonly element?: string | undefined;
}

export interface ChangeRequest {
  readonly target: Target;
  /** Without it, the target is deleted. */
  readonly json?: string | undefined;
  readonly publish: boolean;
  /** The stored draft that the user started from, and the `element` then. Unless it `isForced`, they must still hold. */
  readonly was?: string | undefined;
  readonly element?: string | undefined;
  readonly isForced?: boolean | undefined;
}

export interface PartRequest {
  readonly target: Target;
  readonly seq?: number | undefined;
  /** The studio keeps one array for each viewer, and reads it again when it is asked for another `copy`. */
  readonly viewer: string;
  readonly copy: string;
  readonly part: Part;
}
