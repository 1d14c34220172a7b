import { createHash } from "node:crypto";
import type { Access } from "../../gateway/access.js";
import { Place } from "../../runtime/client/place.js";
import { LimitError, orRefusal, ReemError, reasonOf } from "../../runtime/values/errors.js";
import { encodeUnjudged } from "../../runtime/values/model/encode.js";
import type { Model } from "../../runtime/values/model/model.js";
import { outlineOf } from "../../runtime/values/model/outline.js";
import { sizeOf } from "../../runtime/values/ndarray/ndarray.js";
import type { Path, Target } from "../../runtime/values/path.js";
import type { ShippedValue } from "../../runtime/values/ships/shipped-value.js";
import { descend, mapShips, type Tree } from "../../runtime/values/tree/tree.js";
import { weigh } from "../../runtime/values/tree/weigh.js";
import type { Calls, Editing } from "../../studio/calls.js";
import { jsonBlock, jsonLine } from "../formats/json-text.js";
import { tagShips } from "../formats/tags.js";
import { get } from "../get/get.js";
import { preview } from "./preview.js";

// What a page needs in order to start an edit. It edits JSON text, as `reem set` takes it.

/** About as much as a text field takes without stalling the page. */
const MAX_DRAFT_LENGTH = 100_000;
const ELEMENT_LENGTH = 20;

/** `whole` is a sketch of the target's name. */
export function editingOf(access: Access, { name, path }: Target, whole: Tree | undefined): Editing {
  let place: Place;
  try {
    place = access.place({ name, path: [] }, "write");
  } catch (error) {
    if (error instanceof ReemError) return { lock: reasonOf(error) };
    throw error;
  }
  for (const step of path) {
    const child = orRefusal(() => place.child(step));
    if (!(child instanceof Place)) {
      const isWhole = outlineOf(place.model).kind === "value";
      return { lock: isWhole ? `it is written only as part of a whole, so edit ${place}` : reasonOf(child) };
    }
    place = child;
  }
  return { choices: choicesOf(place.model), isRemovable: place.removable, element: elementIn(whole, path)?.digest };
}

const digests = new WeakMap<object, string>();

/** The outermost list element that a path is in. Its digest tells whether another has taken its place. */
export function elementIn(whole: Tree | undefined, path: Path): { path: Path; digest: string } | undefined {
  const above = path.slice(0, path.findIndex((step) => typeof step === "number") + 1);
  if (above.length === 0) return undefined;
  const { tree = null } = descend(whole, above);
  const key = Object(tree);
  const text = (): string => jsonLine(mapShips(tree, ({ label }) => label));
  const digest = digests.get(key) ?? createHash("sha256").update(text()).digest("base64url");
  digests.set(key, digest);
  return { path: above, digest };
}

/** `sketched` is what a sketch has at the target, which tells its size without its arrays being fetched. */
export async function draftOf(
  access: Access,
  target: Target,
  sketched: Tree | undefined,
): Promise<Calls["draft"]["result"]> {
  if (sketched === undefined) {
    const place = access.place(target, "write");
    const { model, root } = place;
    const fallback = model.fallback && encodeUnjudged(model, model.fallback(), place, root.registry, []);
    return { json: jsonBlock(fallback === undefined ? blankOf(model) : tagShips(fallback)), isStored: false };
  }
  const place = access.place(target, "read");
  const tooLarge = (): LimitError => {
    const advice = "edit one of its members, or use reem get and reem set";
    return new LimitError(`it is too large to edit here; ${advice}`, { path: String(place) });
  };
  const ships: { path: Path; shipped: ShippedValue }[] = [];
  const length = weigh(sketched, ships);
  const elements = ships.reduce((sum, { shipped }) => sum + sizeOf(preview(shipped).array?.shape ?? []), 0);
  if (length + elements * ELEMENT_LENGTH > MAX_DRAFT_LENGTH) throw tooLarge();
  // Indentation adds to it, and so do the bytes of users' ships.
  const json = jsonBlock(tagShips(await get(place)));
  if (json.length > 4 * MAX_DRAFT_LENGTH) throw tooLarge();
  return { json, isStored: true };
}

/** As JSON, all the values that a model allows, if it lists them. */
function choicesOf(model: Model): string[] | undefined {
  const { options, nullable } = outlineOf(model);
  const values = options.map((option) =>
    option.kind === "boolean" ? [true, false] : option.kind === "literal" ? option.values : undefined,
  );
  if (values.length === 0 || values.includes(undefined)) return undefined;
  return [...new Set([...values.flat(), ...(nullable ? [null] : [])].map((value) => JSON.stringify(value)))];
}

/** A value of the right form to start from, where nothing is stored. It need not meet the rules. */
function blankOf(model: Model, outer: readonly Model[] = []): Tree {
  const [option] = outlineOf(model).options;
  if (!option || outer.includes(option)) return null;
  const blank = (part: Model): Tree => blankOf(part, [...outer, option]);
  switch (option.kind) {
    case "object":
      return Object.fromEntries(
        [...option.members()].flatMap(([name, part]) => (part.presence === "required" ? [[name, blank(part)]] : [])),
      );
    case "tuple":
      return option.items.map(blank);
    case "literal":
      return option.values[0] ?? null;
    case "codec":
      return blank(option.stored);
    default:
      return BLANKS[option.kind] ?? null;
  }
}

// biome-ignore format: a table
const BLANKS: Partial<Record<Model["kind"], Tree>> = {
  string: "", number: 0, bigint: 0, boolean: false, record: {}, list: [], set: [], map: [], ndarray: [],
};
