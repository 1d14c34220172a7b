import { createRequire } from "node:module";
import type definitions from "@redis/json";

export type Definitions = typeof definitions.default;
export type Parser = Parameters<Definitions["set"]["parseCommand"]>[0];

/**
 * Stands for a value. The definitions would spell it with `JSON.stringify`, which drops what it cannot hold and whose
 * doubles RedisJSON misreads, so they spell this instead and our own text takes its place.
 */
export const VALUE = "\0reem-ts:value\0";
const SPELLED_VALUE = JSON.stringify(VALUE);

let loaded: Definitions | undefined;

/** Spells a command as @redis/json does. `values` are the JSON texts that replace each `VALUE`, in order. */
export function spell(
  parse: (definitions: Definitions, parser: Parser) => void,
  values: readonly string[] = [],
): { words: string[]; keys: string[] } {
  // On first use, so that other programs do not pay for it, and synchronously, so that calls keep their order.
  loaded ??= createRequire(import.meta.url)("@redis/json").default as Definitions;

  const words: string[] = [];
  const keys: string[] = [];
  let next = 0;
  const push = (...more: string[]): void => {
    for (const word of more) words.push(word === SPELLED_VALUE ? (values[next++] ?? word) : word);
  };
  const pushKey = (key: string): void => {
    keys.push(key);
    words.push(key);
  };
  const parser = {
    push,
    pushKey,
    pushKeys: (more: string[]) => more.forEach(pushKey),
    pushVariadic: (more: string[]) => push(...more),
  };
  parse(loaded, parser as unknown as Parser);
  return { words, keys };
}
