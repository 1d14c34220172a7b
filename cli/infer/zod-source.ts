import { groupBy } from "../../runtime/values/group-by.js";
import { decode } from "../../runtime/values/model/decode.js";
import { UNKNOWN } from "../../runtime/values/model/model.js";
import { type Branch, isBranch, isList, jsonTypeOf, type Tree } from "../../runtime/values/tree/tree.js";
import { bracketed, comment, propertyName } from "./source-text.js";
import { SeenShip, type ShipFacts } from "./survey.js";

/** Deeper than this, types are of little use and slow the compiler. */
const MAX_TYPED_DEPTH = 16;
/** An object with more members than this, all of one type, is a table. */
const MAX_NAMED_MEMBERS = 64;
/** A number, an IP address, a date, a UUID or a hash. */
const LOOKS_LIKE_DATA = /^(?:-?\d[\d.:TZ+ -]*|(?=.*\d)[\da-f:-]{8,})$/i;

/** Stored data that no schema can read, such as an array of strings. The nearest object leaves that member out. */
export class Unreadable extends Error {}

/** Gives the name of the constant that holds a ship. */
export type ShipNamer = (label: string, isHash: boolean) => string;

/** The source of a zod schema that admits every sample. It errs on the loose side: `z.number()`, never `z.int()`. */
export function zodSource(samples: readonly Tree[], nameShip: ShipNamer, depth = 0): string {
  const values = samples.filter((sample) => sample !== null);
  if (values.length === 0) return "z.unknown()";
  if (depth > MAX_TYPED_DEPTH || values.some((v) => v === Infinity || v === -Infinity)) return untyped(values);

  const inside = (parts: readonly Tree[]): string => zodSource(parts, nameShip, depth + 1);
  const [lists, branches] = [values.filter(isList), values.filter(isBranch)];
  const options = [
    ...scalarOptions(values),
    ...shipOptions(
      values.filter((value) => value instanceof SeenShip),
      nameShip,
    ),
    ...(lists.length > 0 ? [`z.array(${inside(lists.flat())})`] : []),
    ...(branches.length > 0 ? [objectSource(branches, inside)] : []),
  ];
  const source = options.length === 1 ? (options[0] as string) : bracketed("z.union([", options, "])");
  return values.length < samples.length ? `${source}.nullable()` : source;
}

function untyped(values: readonly Tree[]): string {
  try {
    decode(UNKNOWN, values, { name: "", path: [] }, { validate: true });
    return "z.unknown()";
  } catch {
    throw new Unreadable("it is nested too deeply, or holds a ship where no type can be given");
  }
}

/** Strings go first, since `z.bigint()` would claim those that are all digits. */
function scalarOptions(values: readonly Tree[]): string[] {
  const types = new Set<string>(values.map((value) => typeof value));
  const hasFractions = values.some((value) => typeof value === "number" && !Number.isSafeInteger(value));
  if (types.has("bigint") && !hasFractions) types.delete("number");
  return ["string", "number", "bigint", "boolean"].filter((type) => types.has(type)).map((type) => `z.${type}()`);
}

function shipOptions(ships: readonly SeenShip[], nameShip: ShipNamer): string[] {
  const options = new Set<string>();
  const arrays: Extract<ShipFacts, { kind: "ndarray" }>[] = [];
  for (const { label, facts } of ships) {
    if (facts.kind === "unreadable") throw new Unreadable(facts.problem);
    if (facts.kind === "ndarray") arrays.push(facts);
    else options.add(facts.kind === "bytes" ? "bytes()" : `shipped(${nameShip(label, facts.isHash)})`);
  }
  const [first] = arrays;
  if (!first) return [...options];

  const lengths = first.shape.map((length, axis) => (arrays.every((a) => a.shape[axis] === length) ? length : "null"));
  const layout = [
    ...(arrays.every(({ dtype }) => dtype === first.dtype) ? [`dtype: "${first.dtype}"`] : []),
    ...(arrays.every(({ shape }) => shape.length === lengths.length) ? [`shape: [${lengths.join(", ")}]`] : []),
  ];
  return [...options, layout.length > 0 ? `ndarray({ ${layout.join(", ")} })` : "ndarray()"];
}

function objectSource(branches: readonly Branch[], inside: (parts: readonly Tree[]) => string): string {
  const entries = branches.flatMap((branch) => Object.entries(branch));
  const members = groupBy(entries, ([name]) => [name]);
  if (isRecord(members, branches.length)) {
    try {
      return `z.record(z.string(), ${inside(entries.map(([, value]) => value))})`;
    } catch (error) {
      if (!(error instanceof Unreadable)) throw error;
    }
  }

  const lines = [...members].map(([name, seen]) => {
    try {
      if (!canBeMember(name)) throw new Unreadable("zod cannot declare a member of that name");
      const source = inside(seen.map(([, value]) => value));
      return `${propertyName(name)}: ${source}${seen.length < branches.length ? ".optional()" : ""}`;
    } catch (error) {
      if (error instanceof Unreadable) return comment(`${propertyName(name)} is left out: ${error.message}`);
      throw error;
    }
  });
  return bracketed("z.object({", lines, "})");
}

function canBeMember(name: string): boolean {
  return name !== "__proto__" && name.isWellFormed();
}

/** Whether the members' names are data, rather than part of the type. */
function isRecord(members: ReadonlyMap<string, readonly [string, Tree][]>, objects: number): boolean {
  const names = [...members.keys()];
  if (names.length === 0 || !names.every(canBeMember)) return true;
  const sightings = [...members.values()];
  const types = new Set(sightings.flat().map(([, value]) => jsonTypeOf(value)));
  types.delete("null");
  if (types.size > 1) return false;
  const neverRepeat = objects >= 3 && names.length > objects && sightings.every((seen) => seen.length === 1);
  return neverRepeat || names.length > MAX_NAMED_MEMBERS || names.every((name) => LOOKS_LIKE_DATA.test(name));
}
