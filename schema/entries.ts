import type { z } from "zod";
import { type Declaration, ENTRY, type Entry } from "../runtime/values/entry.js";
import { mismatch, ValidationError } from "../runtime/values/errors.js";
import { describeValue } from "../runtime/values/model/describe.js";
import { NameTemplate } from "../runtime/values/name-template.js";
import { checkOptions } from "../runtime/values/options.js";
import { quote } from "../runtime/values/path.js";
import { isSchema, readSchema } from "./read-zod.js";

export interface KeyOptions {
  /** The Redis name; by default, the name of the export. With parameters, as in `arm:{id}`, it declares a family. */
  readonly name?: string;
}

export interface ChannelOptions extends KeyOptions {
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
 */
export function key<S extends z.core.$ZodType>(schema: S, options: KeyOptions = {}): Entry<S> {
  return declare("key", schema, options, ["name"]);
}

/**
 * Declares data that programs send through the generated `Publisher` and mirror through the generated `Subscriber`.
 *
 * @example
 * export const command = channel(z.object({ speed: z.number() }), { history: 1000 });
 */
export function channel<S extends z.core.$ZodType>(schema: S, options: ChannelOptions = {}): Entry<S> {
  return declare("channel", schema, options, ["name", "history"]);
}

function declare<S extends z.core.$ZodType>(
  kind: Declaration["kind"],
  schema: S,
  options: ChannelOptions,
  known: string[],
): Entry<S> {
  const { name, history } = options;
  if (!isSchema(schema)) throw mismatch(name, `a zod 4 schema for ${kind}()`, describeValue(schema));
  checkOptions(options, known, `${kind}()`);
  const problem =
    name === undefined ? undefined : typeof name === "string" ? new NameTemplate(name).problem : "is not a string";
  if (problem) throw new ValidationError(`the name ${quote(String(name))} ${problem}`);
  if (history !== undefined && (!Number.isSafeInteger(history) || history < 0))
    throw mismatch(name, "a whole number for history", describeValue(history));
  return { schema, [ENTRY]: { kind, name, history, model: () => readSchema(schema) } };
}
