import type { TypesOf } from "./store-nodes.js";

// String paths are followed one step at a time through the nodes' types. No union of all paths is ever built, so the
// cost of one path does not depend on the size of the contract, and recursive schemas need no depth limit.

/** A store's top-level names. `families` pairs each pattern with its node, the most specific first. */
export interface Roots {
  /** The node of each key that has a fixed name. */
  readonly names: object;
  /** The pattern, the node and the template of each family. */
  readonly families: readonly (readonly [pattern: string, node: unknown, template: string])[];
}

/** Where a path stops making sense. `Valid` is what could have been written instead. */
interface Invalid<Valid> {
  /** The nearest valid paths. */
  readonly valid: Valid;
}

/** Splits off the text before the first `.` or `[`. */
type Head<P extends string> = P extends `${infer A}.${string}` ? BeforeBracket<A> : BeforeBracket<P>;
type BeforeBracket<P extends string> = P extends `${infer A}[${string}` ? A : P;
type After<P extends string, H extends string> = P extends `${H}${infer Tail}` ? Tail : "";

type FromFamily<Families, Name extends string> = Families extends readonly [
  readonly [infer Pattern, infer Node, string],
  ...infer Others,
]
  ? Name extends Pattern
    ? Node
    : FromFamily<Others, Name>
  : never;

type RootNode<R extends Roots, Name extends string> = Name extends keyof R["names"]
  ? R["names"][Name]
  : FromFamily<R["families"], Name>;

type Resolve<R extends Roots, P extends string> = Enter<RootNode<R, Head<P>>, After<P, Head<P>>, Head<P>, R>;

type Enter<Node, Tail extends string, Done extends string, R extends Roots> = [Node] extends [never]
  ? Invalid<(keyof R["names"] & string) | R["families"][number][2]>
  : Follow<Node, Tail, Done>;

type Follow<Node, P extends string, Done extends string> = P extends ""
  ? Node
  : P extends `["${infer Name}"]${infer Tail}`
    ? Step<Node, Name, string, Tail, Done, `["${Name}"]`>
    : P extends `[${infer Index extends number}]${infer Tail}`
      ? Step<Node, Index, number, Tail, Done, `[${Index}]`>
      : P extends `.${infer Rest}`
        ? Rest extends "" | `.${string}` | `[${string}`
          ? Stuck<Node, Done>
          : Step<Node, Head<Rest>, string, After<Rest, Head<Rest>>, Done, `.${Head<Rest>}`>
        : Stuck<Node, Done>;

type Step<Node, Key, Kind, Tail extends string, Done extends string, Text extends string> =
  TypesOf<Node> extends { members: infer Members; rest: infer Rest }
    ? Key extends keyof Members
      ? Follow<Members[Key], Tail, `${Done}${Text}`>
      : [Rest] extends [never]
        ? Stuck<Node, Done>
        : Rest extends [infer Accepted, infer Part]
          ? Kind extends Accepted
            ? Follow<Part, Tail, `${Done}${Text}`>
            : Stuck<Node, Done>
          : never
    : never;

type Stuck<Node, Done extends string> =
  TypesOf<Node> extends { members: infer Members; rest: infer Rest }
    ? Invalid<
        Done | Spell<Done, keyof Members> | (Rest extends [infer Key, unknown] ? Spell<Done, AnyStep<Key>> : never)
      >
    : never;

type AnyStep<Key> = Key extends number ? 0 : "name";

type Spell<Done extends string, Key> = Key extends number
  ? `${Done}[${Key}]`
  : Key extends "" | `${string}${"." | "["}${string}`
    ? `${Done}["${Key}"]`
    : `${Done}.${Key & string}`;

/** `P` if it is a path of the contract. Otherwise the nearest paths that are, which the compiler then lists. */
export type CheckedPath<R extends Roots, P extends string> = P extends unknown
  ? Resolve<R, P> extends Invalid<infer Valid>
    ? Valid
    : P
  : never;

type TypeAt<R extends Roots, P extends string, Which extends string> = P extends unknown
  ? Resolve<R, P> extends infer Node
    ? Node extends Invalid<unknown>
      ? unknown
      : TypesOf<Node>[Which & keyof TypesOf<Node>]
    : never
  : never;

export type ValueAt<R extends Roots, P extends string> = TypeAt<R, P, "value">;
export type InputAt<R extends Roots, P extends string> = TypeAt<R, P, "input">;

/** For `setMany`, where a path is a property's name and so cannot be given suggestions of its own. */
export type InputsAt<R extends Roots, Paths extends string> = {
  readonly [P in Paths]: Resolve<R, P> extends Invalid<unknown>
    ? `${P} is not a path in the contract` & Invalid<P>
    : InputAt<R, P>;
};
