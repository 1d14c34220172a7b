import type { JsonType } from "../values/tree/tree.js";

// The types of a store's nodes. `T` is what a read gives, and `In` what a write takes: the same, but for members with
// defaults, which may be left out, and arrays, which may be any `{ dtype, shape, data }`.

/** A condition for `write` or `set`. If it is not met, nothing is written and the call resolves to false. */
export type WriteOptions =
  | {
      /** Writes only if nothing is stored here. */
      readonly ifAbsent?: boolean;
      /** Cannot be combined with `ifAbsent`. */
      readonly ifPresent?: false;
    }
  | {
      /** Writes only if something is stored here. */
      readonly ifPresent?: boolean;
      /** Cannot be combined with `ifPresent`. */
      readonly ifAbsent?: false;
    };

/** The options of `read`, `get` and `update`. */
export interface ReadOptions<F> {
  /** What to use if nothing is stored here. */
  readonly fallback: F;
}

declare global {
  /** Global, so that every copy of reem-ts in a program means the same symbol, and takes the others' nodes. */
  interface ReemTsSymbols {
    /** The key under which a node carries its types. It does not exist at run time. */
    readonly TYPES: unique symbol;
  }
}

declare const TYPES: ReemTsSymbols["TYPES"];

/** Carries a node's types for string paths to find. It does not exist at run time. */
export interface Typed<T, In, Members = NoMembers, Rest = never> {
  readonly [TYPES]: { readonly value: T; readonly input: In; readonly members: Members; readonly rest: Rest };
}

export type TypesOf<Node> = Node extends { readonly [TYPES]: infer Types } ? Types : never;

/** The members of a node that has no named ones, such as a record. */
export type NoMembers = Record<never, never>;

/** The operations that every node of a store has. A read gives a `T`, and a write takes an `In`. */
export interface Operations<T, In> {
  /** Reads this path, and no more of the key. Throws `NotFoundError` if it is absent and not optional. */
  read(): Promise<T>;
  /** Reads this path, or gives the fallback if it is absent. */
  read<F>(options: ReadOptions<F>): Promise<Exclude<T, undefined> | F>;
  /** Checks the value and replaces what is here. Resolves to true if it was written. */
  write(value: In, options?: WriteOptions): Promise<boolean>;
  /** Whether anything is stored here. */
  exists(): Promise<boolean>;
  /** The type of what is stored here, or undefined if nothing is. */
  jsonType(): Promise<JsonType | undefined>;
  /**
   * Replaces the value with what `change` makes of it, atomically, and resolves to the result. If another writer gets
   * in between, `change` runs again, so it must be synchronous and should have no side effects.
   */
  update(change: (value: T) => In, options?: ReadOptions<T>): Promise<T>;
}

/** A node that is read and written whole, such as an array or a date. */
export interface ValueNode<T, In = T> extends Operations<T, In>, Typed<T, In> {}

/** A node that the schema lets you delete: a key or a channel, an optional member, a record entry or a list element. */
export interface Deletable {
  /** Deletes what is here, ships included. Resolves to true if there was something. */
  delete(): Promise<boolean>;
}

interface Arithmetic {
  /** Adds to the number, atomically, and resolves to the sum. */
  increment(amount: number): Promise<number>;
  /** Multiplies the number, atomically, and resolves to the product. */
  multiply(factor: number): Promise<number>;
}

/** A number in a store. */
export interface NumberNode<T = number, In = T> extends ValueNode<T, In>, Arithmetic {}

/** A string in a store. */
export interface StringNode<T = string, In = T> extends ValueNode<T, In> {
  /** Adds text to the end, atomically, and resolves to the new length. */
  append(text: string): Promise<number>;
  /** The length in UTF-16 code units, as `String.length` counts. */
  length(): Promise<number>;
}

interface Toggling {
  /** Flips the boolean, atomically, and resolves to the new value. */
  toggle(): Promise<boolean>;
}

/** A boolean in a store. */
export interface BooleanNode<T = boolean, In = T> extends ValueNode<T, In>, Toggling {}

type AnyNode = Typed<unknown, unknown, unknown, unknown>;

// The element's types are looked up in each method, and not once for all, so that a list may contain itself.
interface ListOperations<Element extends AnyNode> {
  /** Adds elements to the end, and resolves to the new length. */
  append(...values: Element[typeof TYPES]["input"][]): Promise<number>;
  /** Adds elements before `index`, and resolves to the new length. */
  insert(index: number, ...values: Element[typeof TYPES]["input"][]): Promise<number>;
  /** Keeps the elements from `first` to `last`, both included, and resolves to the new length. */
  trim(first: number, last: number): Promise<number>;
  /** Removes an element, by default the last, and resolves to it. Resolves to undefined if there is none. */
  pop(index?: number): Promise<Element[typeof TYPES]["value"] | undefined>;
  /** The index of the first element from `start` up to but not including `stop` that equals `value`, or -1. */
  indexOf(value: Element[typeof TYPES]["input"], start?: number, stop?: number): Promise<number>;
  /** The number of elements. */
  length(): Promise<number>;
}

/** A list in a store. `Element` is the node of each element. */
export interface ListNode<T, In, Element extends AnyNode>
  extends Operations<T, In>,
    ListOperations<Element>,
    Typed<T, In, NoMembers, [number, Element]> {
  /** An element. A negative index, here and in the other list operations, counts from the end. */
  at(index: number): Element & Deletable;
}

/** A tuple in a store. `Members` has a property for each position, and `Rest` is the node of any further elements. */
export interface TupleNode<T, In, Members, Rest = never>
  extends Operations<T, In>,
    Typed<T, In, Members, RestOf<number, Rest>> {
  /** An element. */
  at<I extends keyof Members | ([Rest] extends [never] ? never : number)>(
    index: I,
  ): I extends keyof Members ? Members[I] : Rest;
  /** The number of elements. */
  length(): Promise<number>;
}

type RestOf<Step, Rest> = [Rest] extends [never] ? never : [Step, Rest];

interface KeyOperations {
  /** The names of the members that are stored, sorted. */
  keys(): Promise<string[]>;
  /** How many members are stored. */
  keyCount(): Promise<number>;
}

/**
 * An object or a record in a store. `Rest` is the node of the members that `Members` does not name, and `Key` is the
 * type of their names.
 */
export interface ObjectNode<T, In, Members, Rest = never, Key = never>
  extends Operations<T, In>,
    KeyOperations,
    Typed<T, In, Members, RestOf<string, Rest>> {
  /** A member by name, including one whose name is also that of an operation. */
  at<K extends keyof Members | Key>(name: K): K extends keyof Members ? Members[K] : Rest & Deletable;
}

/** A node with no schema, which has every operation. One that does not suit the stored value throws. */
export interface UnknownNode<T = unknown, In = T>
  extends Operations<T, In>,
    Arithmetic,
    Toggling,
    ListOperations<AnyNode>,
    KeyOperations,
    Typed<T, In, NoMembers, [string | number, UnknownNode]> {
  /** A member by name, or an element by index. */
  at(step: string | number): UnknownNode & Deletable;
}

/** A family of keys. `Names` are its parameters. */
export interface KeyFamily<Names extends string, Node> {
  /** The member that has these parameters. It makes no call to the server. */
  (parameters: { readonly [Name in Names]: string | number }): Node;
  /** The parameters of the members that exist. It scans the keyspace, so it is no snapshot. */
  list(): Promise<{ [Name in Names]: string }[]>;
}
