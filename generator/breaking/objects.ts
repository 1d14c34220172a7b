import { formatPath } from "../../runtime/values/path.js";
import type { ContractJson, Presence, Schema } from "../contract-json/format.js";
import { choiceOf, type Member, type ObjectOption } from "../contract-json/options.js";
import { pathTo } from "../contract-json/wording.js";
import { any, type Change, change, type Fit, fitFor, fitIf } from "./change.js";
import { valueFits } from "./leaves.js";
import { unambiguous } from "./pairs.js";
import type { Parts } from "./parts.js";

const ANYTHING: Schema = {};
const ANY_TEXT: Schema = { type: "string" };

const PRESENCES: Readonly<Record<Presence, string>> = {
  required: "required",
  optional: "optional",
  default: "optional with a default",
};

/** Objects and records are both stored as JSON objects. */
export function compareObjects(before: ObjectOption, after: ObjectOption, path: string, parts: Parts): Change[] {
  const changes: Change[] = [];
  const renames = findRenames(before, after, parts);
  const newNames = new Set(renames.values());
  for (const name of new Set([...before.members.keys(), ...after.members.keys()])) {
    const at = pathTo(path, name);
    const [was, is] = [slotFor(name, before, parts.before), slotFor(name, after, parts.after)];
    const renamed = renames.get(name);
    if (renamed !== undefined) {
      // Even if both are optional: neither side finds what the other wrote.
      changes.push(change(at, `renamed to ${formatPath(path, [renamed])}`, { forward: "no", backward: "no" }));
    } else if (typeof was === "object" && typeof is === "object") {
      changes.push(...comparePresence(was.presence, is.presence, at), ...parts.compare(was.schema, is.schema, at));
    } else if (typeof was === "object") {
      const effects = { forward: fitIf(is === "ignore"), backward: fitIf(was.presence !== "required"), source: true };
      changes.push(change(at, `removed; it was ${PRESENCES[was.presence]}`, effects));
    } else if (typeof is === "object" && !newNames.has(name)) {
      const effects = { forward: fitIf(is.presence !== "required"), backward: fitIf(was === "ignore") };
      const refusal = was === "refuse" ? ", to an object that refuses other members" : "";
      changes.push(change(at, `added as ${PRESENCES[is.presence]}${refusal}`, effects));
    }
  }
  return [...changes, ...compareRests(before, after, path, parts)];
}

/** A member with a default can be deleted, so it may be absent just as an optional one may. */
export function comparePresence(before: Presence, after: Presence, path: string): Change[] {
  if (before === after) return [];
  const effects = { forward: fitIf(after !== "required"), backward: fitIf(before !== "required") };
  return [
    change(path, `${PRESENCES[before]} became ${PRESENCES[after]}`, { ...effects, source: after === "optional" }),
  ];
}

/** What an object does with a name: it has a place for it, passes over it, or refuses it. */
function slotFor(name: string, object: ObjectOption, contract: ContractJson): Member | "ignore" | "refuse" {
  const { members, rest, key, loose } = object;
  const member = members.get(name);
  if (member) return member;
  if (typeof rest === "string") return rest;
  const spellings = String(Number(name)) === name ? [name, Number(name)] : [name];
  const fits = choiceOf(key ?? ANY_TEXT, contract).options.flatMap((option) =>
    spellings.map((spelling) => (option.refinements > 0 ? "maybe" : valueFits(spelling, option))),
  );
  if (any(fits) === "yes") return { schema: rest, presence: "optional" };
  return loose ? { schema: ANYTHING, presence: "optional" } : "refuse";
}

/** A member that went and one that came are taken for a rename if they are alike, and no other is like them. */
function findRenames(before: ObjectOption, after: ObjectOption, parts: Parts): Map<string, string> {
  const only = (a: ObjectOption, b: ObjectOption): [string, Member][] =>
    [...a.members].filter(([name]) => !b.members.has(name));
  const alike = only(before, after).flatMap(([from, was]) =>
    only(after, before)
      .filter(([, is]) => was.presence === is.presence && parts.trial().compare(was.schema, is.schema, "").length === 0)
      .map(([to]) => [from, to] as const),
  );
  return new Map(unambiguous(alike));
}

function compareRests(before: ObjectOption, after: ObjectOption, path: string, parts: Parts): Change[] {
  const [was, is] = [before.rest, after.rest];
  if (typeof was === "object" && typeof is === "object") {
    return [...compareKeys(before, after, path, parts), ...parts.compare(was, is, pathTo(path, undefined))];
  }
  if (was === is) return [];
  const takesAll = is === "ignore" || (is !== "refuse" && !after.key && isAnything(is, parts.after));
  const fate = (rest: ObjectOption["rest"]): string =>
    rest === "ignore" ? "ignored" : rest === "refuse" ? "refused" : "kept";
  return [
    change(path, `members that are not named were ${fate(was)} and are now ${fate(is)}`, {
      forward: fitIf(typeof was === "string" || is === "ignore"),
      backward: fitIf(typeof is === "string" || was === "ignore"),
      data: fitIf(was !== "ignore" || takesAll),
      source: typeof was === "object",
    }),
  ];
}

function compareKeys(before: ObjectOption, after: ObjectOption, path: string, parts: Parts): Change[] {
  const changes = parts.trial().compare(before.key ?? ANY_TEXT, after.key ?? ANY_TEXT, path);
  if (changes.length === 0 && before.loose === after.loose) return [];
  const keysFit = (written: ObjectOption, reader: ObjectOption, party: "data" | "readers"): Fit => {
    // What a loose record holds under its other keys was never checked.
    if (written.loose) return reader.loose ? "maybe" : "no";
    // Keys are stored as text, whatever their type, so a reader of any text takes them all.
    return reader.key && !reader.loose ? fitFor(party, changes) : "yes";
  };
  const told = changes.map(({ message }) => message);
  if (before.loose !== after.loose) told.push(`others are now ${after.loose ? "kept" : "refused"}`);
  const effects = { forward: keysFit(before, after, "data"), backward: keysFit(after, before, "readers") };
  return [change(path, `keys: ${told.join("; ")}`, effects)];
}

function isAnything(schema: Schema, contract: ContractJson): boolean {
  return choiceOf(schema, contract).options.some((o) => o.kind === "unknown" && o.refinements === 0 && !o.codec);
}
