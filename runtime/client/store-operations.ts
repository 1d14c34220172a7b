import { mismatch, ValidationError } from "../values/errors.js";
import { describeValue } from "../values/model/describe.js";
import { holeInList } from "../values/model/encode-forms.js";
import { type Model, modelOf } from "../values/model/model.js";
import { holdsIntegers, outlineOf } from "../values/model/outline.js";
import { faultIn } from "../values/model/stored-option.js";
import { checkOptions } from "../values/options.js";
import type { PendingShip } from "../values/ships/shipped-value.js";
import { type Edit, type Outcome, wrongType } from "../values/tree/edit.js";
import type { JsonType, Tree } from "../values/tree/tree.js";
import { indexOf } from "./index-of.js";
import { type Intent, intentFor, writing } from "./intent.js";
import { type Operations, type OperationTable, step } from "./node.js";
import type { Place } from "./place.js";
import { inspect, inspectAsRead, read } from "./reads.js";
import type { Fallback } from "./sight.js";
import { pop, update } from "./update.js";
import { commit, commitOne } from "./writes.js";

interface Conditions {
  readonly ifAbsent?: boolean;
  readonly ifPresent?: boolean;
}

export async function write(place: Place, value: unknown, conditions?: Conditions): Promise<boolean> {
  if (conditions !== undefined) checkOptions(conditions, ["ifAbsent", "ifPresent"], "a write");
  if (conditions?.ifAbsent && conditions.ifPresent) {
    throw new ValidationError("give ifAbsent or ifPresent, not both", { path: String(place) });
  }
  const when = conditions?.ifAbsent ? "absent" : conditions?.ifPresent ? "present" : undefined;
  const shipped: PendingShip[] = [];
  return (await commit([writing(place, value, shipped, when)], shipped))[0] === true || when === undefined;
}

export function deleting(place: Place): Intent {
  if (!place.removable) {
    throw new ValidationError("the schema requires it, so it cannot be deleted", { path: String(place) });
  }
  // A rule on an optional member is asked about its absence too.
  const isMember = typeof place.path.at(-1) === "string" && place.model.presence !== "required";
  const fault = isMember && !place.inUnion && faultIn(place.model, undefined, place);
  if (fault) throw fault;
  return { place, edit: { op: "delete" } };
}

const ANY: Operations = {
  read,
  write,
  exists: async (place): Promise<boolean> => (await inspect(place)).type !== undefined,
  jsonType: async (place): Promise<JsonType | undefined> => (await inspect(place)).type,

  async update(place, change: (value: unknown) => unknown, options?: Fallback): Promise<unknown> {
    if (typeof change !== "function") throw mismatch(String(place), "a function", describeValue(change));
    checkOptions(options, ["fallback"], "update()");
    return update(place, change, options);
  },

  delete: async (place): Promise<Outcome> => commitOne(deleting(place)),
};

const arithmetic =
  (op: "add" | "multiply") =>
  async (place: Place, operand: number): Promise<Outcome> => {
    if (!Number.isFinite(operand)) throw mismatch(String(place), "a finite number", describeValue(operand));
    const integer = holdsIntegers(place.model);
    // Near 2^53 a fraction would be rounded away, and the result would pass for an integer.
    if (integer && op === "add") wholeNumber(place, operand);
    return commitOne({ place, edit: { op, operand, integer } });
  };

const NUMBER: Operations = { increment: arithmetic("add"), multiply: arithmetic("multiply") };

const BOOLEAN: Operations = { toggle: async (place): Promise<Outcome> => commitOne({ place, edit: { op: "toggle" } }) };

async function length(place: Place): Promise<number> {
  const { type = "", length } = await inspectAsRead(place);
  const { kind } = outlineOf(place.model);
  const expected = kind === "unknown" ? "array or string" : kind === "string" ? "string" : "array";
  if (length === undefined || !expected.includes(type)) throw wrongType(place, expected, type);
  return length;
}

const TEXT: Model = modelOf({ kind: "string", coerces: false });

const STRING: Operations = {
  length,
  async append(place, text: string): Promise<Outcome> {
    return commitOne({ place, edit: { op: "concat", value: place.encode(text, [], TEXT) as string } });
  },
};

function wholeNumber(place: Place, value: number): number {
  if (!Number.isSafeInteger(value)) throw mismatch(String(place), "a whole number", describeValue(value));
  return value;
}

function insert(place: Place, index: number | undefined, values: readonly unknown[]): Promise<Outcome> {
  const shipped: PendingShip[] = [];
  // Where an appended element will land is not known yet, so errors count from the end.
  const elementAt = (i: number): Place =>
    place.child(index === undefined || index < 0 ? (index ?? 0) + i - values.length : index + i);
  const editUnder = (model: Model): Edit => {
    const trees = values.map((value, i): Tree => {
      const tree = elementAt(i).encode(value, shipped, model);
      if (tree === undefined) throw holeInList(elementAt(i));
      return tree;
    });
    const mayBeText = outlineOf(place.model).kind === "unknown" && index === undefined && trees.length === 1;
    return { op: "insert", index, values: trees, orConcat: mayBeText && typeof trees[0] === "string" };
  };
  return commitOne(intentFor(place, elementAt(0), editUnder), shipped);
}

const LIST: Operations = {
  at: step,
  length,
  append: async (place, ...values: unknown[]): Promise<Outcome> => insert(place, undefined, values),
  insert: async (place, index: number, ...values: unknown[]): Promise<Outcome> =>
    insert(place, wholeNumber(place, index), values),
  pop: async (place, index = -1): Promise<unknown> => pop(place, wholeNumber(place, index)),

  async trim(place, first: number, last: number): Promise<Outcome> {
    return commitOne({ place, edit: { op: "trim", first: wholeNumber(place, first), last: wholeNumber(place, last) } });
  },

  async indexOf(place, value: unknown, start = 0, stop?: number): Promise<number> {
    return indexOf(place, value, wholeNumber(place, start), stop === undefined ? stop : wholeNumber(place, stop));
  },
};

async function keys(place: Place): Promise<string[]> {
  const { type = "", keys } = await inspectAsRead(place, true);
  if (!keys) throw wrongType(place, "object", type);
  // Servers differ in the order that they keep, and ships have none.
  return keys.toSorted();
}

const OBJECT: Operations = { at: step, keys, keyCount: async (place): Promise<number> => (await keys(place)).length };

export const STORE: OperationTable = {
  value: ANY,
  number: { ...ANY, ...NUMBER },
  string: { ...ANY, ...STRING },
  boolean: { ...ANY, ...BOOLEAN },
  list: { ...ANY, ...LIST },
  tuple: { ...ANY, at: step, length },
  object: { ...ANY, ...OBJECT },
  unknown: { ...ANY, ...NUMBER, ...BOOLEAN, ...LIST, ...OBJECT },
};
