type Primitive = string | number | boolean | bigint | symbol | null | undefined;
type Method = (...args: never) => unknown;

/** Whether it has methods or private members, as no plain object does. */
type IsInstance<T> = [Extract<T[keyof T], Method>] extends [never]
  ? { [K in keyof T]: T[K] } extends T
    ? false
    : true
  : true;

/** What a list, a Set or a Map has beside its own members, such as a brand. */
type Marks<T, Plain> = [Exclude<keyof T, keyof Plain>] extends [never] ? unknown : Omit<T, keyof Plain>;

/**
 * A borrowed type as a mirror holds it: objects, lists, Sets and Maps are readonly at every depth. Instances of classes
 * are not frozen, and stay as they are.
 */
export type Frozen<T> = T extends Primitive | Method
  ? T
  : T extends readonly (infer Item)[]
    ? [Exclude<keyof T, keyof Item[] | `${number}`>] extends [never]
      ? { readonly [I in keyof T]: Frozen<T[I]> }
      : readonly Frozen<Item>[] & Marks<T, Item[]>
    : T extends ReadonlyMap<infer Key, infer Value>
      ? ReadonlyMap<Frozen<Key>, Frozen<Value>> & Marks<T, Map<Key, Value>>
      : T extends ReadonlySet<infer Item>
        ? ReadonlySet<Frozen<Item>> & Marks<T, Set<Item>>
        : T extends object
          ? IsInstance<T> extends true
            ? T
            : { readonly [K in keyof T]: K extends symbol ? T[K] : Frozen<T[K]> }
          : T;
