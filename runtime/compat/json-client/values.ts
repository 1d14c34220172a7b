import { LimitError, messageOf, SerializationError } from "../../values/errors.js";
import { MAX_DEPTH } from "../../values/limits.js";
import { describeValue, isPlainObject } from "../../values/model/describe.js";
import { formatPath, type Step } from "../../values/path.js";
import { fromJson } from "../../values/tree/from-json.js";
import { is64Bit, isSafe } from "../../values/tree/integers.js";
import { JsonFloor } from "../../values/tree/json-floor.js";
import { CallJson, type Split } from "../../values/tree/to-json.js";
import { type Tree, Verbatim } from "../../values/tree/tree.js";

/** Makes JSON text of a value. */
export type JsonEncoder = (value: unknown) => string;
/** Makes a value of JSON text. */
export type JsonDecoder = (json: string) => unknown;

/** JSON text that RedisJSON stores exactly. A custom encoder's text is spelled again, so that it does as well. */
export function encodeValue(
  value: unknown,
  where: string,
  encoder?: JsonEncoder,
  call: CallJson = new CallJson(),
): Split {
  const tree = encoder ? runEncoder(encoder, value, where) : value;
  checkStorable(tree, where);
  return call.split(tree, { name: where, path: [] });
}

export function decodeValue(json: string, where: string, decoder: JsonDecoder = fromJson): unknown {
  try {
    return decoder(json);
  } catch (cause) {
    throw new SerializationError(`the decoder failed: ${messageOf(cause)}`, { path: where, cause });
  }
}

function runEncoder(encoder: JsonEncoder, value: unknown, where: string): Tree {
  try {
    const json = encoder(value);
    if (typeof json !== "string") throw new Error(`it returned ${describeValue(json)}, and not JSON text`);
    return fromJson(json, true);
  } catch (cause) {
    throw new SerializationError(`the encoder failed: ${messageOf(cause)}`, { path: where, cause });
  }
}

/** Refuses whatever would not come back as it is. */
function checkStorable(root: unknown, where: string): asserts root is Tree {
  const path: Step[] = [];
  const ancestors: unknown[] = [];
  const floor = new JsonFloor({ name: where, path: [] });
  const refuse = (problem: string): never => {
    throw new SerializationError(problem, { path: formatPath(where, path) });
  };

  const check = (value: unknown): void => {
    if (!Array.isArray(value) && !isPlainObject(value)) {
      if (typeof value === "string") floor.addText(value);
      const problem = scalarProblem(value);
      if (problem) refuse(problem);
      return;
    }
    if (ancestors.includes(value)) refuse("the value contains itself, and JSON cannot hold a cycle");
    ancestors.push(value);
    if (Array.isArray(value)) for (let i = 0; i < value.length; i++) checkPart(i, value[i]);
    else for (const name of Object.keys(value)) checkPart(name, value[name]);
    ancestors.pop();
  };
  const checkPart = (step: Step, part: unknown): void => {
    if (path.push(step) > MAX_DEPTH) {
      throw new LimitError(`the value is nested more than ${MAX_DEPTH} levels deep`, { path: where });
    }
    if (typeof step === "string") check(step);
    check(part);
    floor.addItem(part);
    path.pop();
  };
  check(root);
}

function scalarProblem(value: unknown): string | undefined {
  if (value === null || typeof value === "boolean" || Number.isFinite(value)) return undefined;
  if (value instanceof Verbatim) return scalarProblem(value.value);
  switch (typeof value) {
    case "string":
      return value.isWellFormed() ? undefined : "the text holds half of a surrogate pair, which UTF-8 cannot store";
    case "bigint":
      if (isSafe(value)) return `${value}n would come back as a number; pass a number`;
      return is64Bit(value) ? undefined : "RedisJSON rounds integers past 64 bits; pass a string";
    case "number":
    case "undefined":
      return `JSON has no ${value}; use null`;
    default:
      return `cannot store ${describeValue(value)}; convert it to JSON values, or give JsonClient an encoder`;
  }
}
