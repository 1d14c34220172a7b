import type { z } from "zod";
import { type Declaration, ENTRY, type Entry } from "../runtime/values/entry.js";
import { mismatch, ValidationError } from "../runtime/values/errors.js";
import { MAX_TTL_MS } from "../runtime/values/limits.js";
import { describeValue } from "../runtime/values/model/describe.js";
import type { Model } from "../runtime/values/model/model.js";
import { NameTemplate } from "../runtime/values/name-template.js";
import { checkOptions } from "../runtime/values/options.js";
import { quote } from "../runtime/values/path.js";
import { isSchema, readSchema } from "./read-zod.js";

type ParamSchemas = Readonly<Record<string, z.core.$ZodType>>;

/** The options of `key`. */
export interface KeyOptions<Params = ParamSchemas, Name extends string = string> {
  /** The Redis name; by default, the name of the export. With parameters, as in `arm:{id}`, it declares a family. */
  readonly name?: Name;
  /**
   * Schemas for a family's parameters, each of strings or of numbers. A parameter that has one is typed and checked,
   * and a stored name that fails it does not count as a member.
   */
  readonly params?: Params;
  /** The value expires this many milliseconds after its last write or publish, at any path. */
  readonly ttlMs?: number;
}

/** The options of `channel`. */
export interface ChannelOptions<Params = ParamSchemas, Name extends string = string> extends KeyOptions<Params, Name> {
  /**
   * How many updates the server retains. A subscriber that is within that many of the publisher misses none.
   * Left out, the channel keeps whatever history other publishers gave it. With 0, a publish removes that.
   */
  readonly history?: number;
}

/**
 * Declares data that programs read and write through the generated `Store`.
 *
 * @example
 * export const pose = key(z.object({ x: z.number(), y: z.number() }));
 * export const lease = key(z.object({ owner: z.string() }), { name: "lease:{bin}", ttlMs: 10_000 });
 */
export function key<
  S extends z.core.$ZodType,
  const Params extends ParamSchemas = ParamSchemas,
  Name extends string = string,
>(schema: S, options: KeyOptions<Params, Name> = {}): Entry<S, Params, Name> {
  return declare("key", schema, options, ["name", "params", "ttlMs"]);
}

/**
 * Declares data that programs send through the generated `Publisher` and mirror through the generated `Subscriber`.
 *
 * @example
 * export const command = channel(z.object({ speed: z.number() }), { history: 1000 });
 * export const battery = channel(z.number(), { name: "battery:{id}", params: { id: z.int() }, ttlMs: 2000 });
 */
export function channel<
  S extends z.core.$ZodType,
  const Params extends ParamSchemas = ParamSchemas,
  Name extends string = string,
>(schema: S, options: ChannelOptions<Params, Name> = {}): Entry<S, Params, Name> {
  return declare("channel", schema, options, ["name", "params", "ttlMs", "history"]);
}

function declare<S extends z.core.$ZodType, Params extends ParamSchemas, Name extends string>(
  kind: Declaration["kind"],
  schema: S,
  options: ChannelOptions<Params>,
  known: string[],
): Entry<S, Params, Name> {
  const { name, history, ttlMs, params } = options;
  if (!isSchema(schema)) throw mismatch(name, `a zod 4 schema for ${kind}()`, describeValue(schema));
  checkOptions(options, known, `${kind}()`);
  const template = typeof name === "string" ? new NameTemplate(name) : undefined;
  const problem = name !== undefined && (template ? template.problem : "is not a string");
  if (problem) throw new ValidationError(`the name ${quote(String(name))} ${problem}`);
  if (history !== undefined && (!Number.isSafeInteger(history) || history < 0))
    throw mismatch(name, "a whole number for history", describeValue(history));
  if (ttlMs !== undefined && !(Number.isInteger(ttlMs) && ttlMs > 0 && ttlMs <= MAX_TTL_MS))
    throw mismatch(name, `a whole number from 1 to ${MAX_TTL_MS} for ttlMs`, describeValue(ttlMs));
  if (params !== undefined && (typeof params !== "object" || !params || isSchema(params)))
    throw mismatch(name, "params such as { id: z.string() }", describeValue(params));

  const typed = Object.entries(params ?? {});
  for (const [parameter, given] of typed) {
    if (!template?.parameters.includes(parameter))
      throw new ValidationError(`params has ${quote(parameter)}, and the name has no {${parameter}}`, { path: name });
    if (!isSchema(given)) throw mismatch(name, `a zod 4 schema for {${parameter}}`, describeValue(given));
  }
  const models = (): Map<string, Model> => new Map(typed.map(([parameter, given]) => [parameter, readSchema(given)]));
  return {
    schema,
    ...(params && { params }),
    [ENTRY]: { kind, name, history, ttlMs, params: models, model: () => readSchema(schema) },
  };
}
