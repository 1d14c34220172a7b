import type * as z from "zod";
import type { Contract, Entry } from "../runtime/values/entry.js";

/** What a client may do. Writing an entry implies reading it. */
export interface Grant<C extends Contract = Contract> {
  /** What the client may read and listen to: `true` for the whole contract, or entries by their export names. */
  readonly read?: Entries<C> | undefined;
  /** What the client may write, publish and delete, given in the same way as `read`. */
  readonly write?: Entries<C> | undefined;
}

/** The whole contract, or entries by the names of their exports. For a family, a function picks members. */
type Entries<C extends Contract> = boolean | { readonly [Export in keyof C]?: boolean | Picker<C[Export]> | undefined };

type Picker<E> =
  E extends Entry<unknown, infer Schemas, infer Name>
    ? string extends Name
      ? (params: Typed<Schemas> & Readonly<Record<string, string>>) => boolean
      : [ParametersIn<Name>] extends [never]
        ? never
        : (
            params: Typed<Schemas> & Readonly<Record<Exclude<ParametersIn<Name>, keyof Typed<Schemas>>, string>>,
          ) => boolean
    : never;

type ParametersIn<Name> = Name extends `${string}{${infer First}}${infer Rest}` ? First | ParametersIn<Rest> : never;

type Typed<Schemas> = string extends keyof Schemas
  ? unknown
  : { readonly [Name in keyof Schemas]: z.output<Schemas[Name]> };

/** The compiler does not look for misspelt names in what a function returns, so this does. */
export type NoStrangers<C extends Contract, G> = [Strangers<C, G>] extends [never]
  ? unknown
  : {
      /** Returns a grant with a name that the contract does not have. This type says which. */
      readonly authorize: `its grant has a name that is unknown: ${Strangers<C, G> & string}`;
    };

type Strangers<C, G> = G extends object
  ? Exclude<keyof G, keyof Grant> | Exclude<NamesIn<G[keyof G & keyof Grant]>, keyof C>
  : never;

type NamesIn<Granted> = Granted extends object ? (string extends keyof Granted ? never : keyof Granted) : never;
