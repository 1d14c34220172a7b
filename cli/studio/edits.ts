import type { Access } from "../../gateway/access.js";
import { parseCall } from "../../gateway/requests.js";
import { write } from "../../gateway/writes.js";
import { customShipRefused, Parcel } from "../../runtime/backends/gateway/parcel.js";
import type { WireEdit, Writing } from "../../runtime/backends/gateway/protocol.js";
import type { Place } from "../../runtime/client/place.js";
import { inspect } from "../../runtime/client/reads.js";
import { LimitError, messageOf, ReemError, reasonOf, ValidationError } from "../../runtime/values/errors.js";
import type { Model } from "../../runtime/values/model/model.js";
import { outlineOf } from "../../runtime/values/model/outline.js";
import { sizeOf } from "../../runtime/values/ndarray/ndarray.js";
import type { Path, Target } from "../../runtime/values/path.js";
import { layoutOf } from "../../runtime/values/ships/ship.js";
import { PendingShip, packAll, type ShippedValue } from "../../runtime/values/ships/shipped-value.js";
import { mapShips, type Tree } from "../../runtime/values/tree/tree.js";
import { weigh } from "../../runtime/values/tree/weigh.js";
import type { Calls } from "../../studio/calls.js";
import { jsonBlock } from "../formats/json-text.js";
import { tagShips, untagShips } from "../formats/tags.js";
import { get } from "../get/get.js";
import { parseJson } from "../set/parse-json.js";
import { preview } from "./preview.js";

// A page edits JSON text, as `reem set` takes it. Each change is then made by the gateway's own `write`.

/** About as much as a text field takes without stalling the page. */
const MAX_DRAFT_LENGTH = 100_000;
const ELEMENT_LENGTH = 20;

/** Why a path cannot be changed, if it cannot. */
export function lockOn(access: Access, target: Target): string | undefined {
  try {
    return void access.place(target, "write");
  } catch (error) {
    if (error instanceof ReemError) return reasonOf(error);
    throw error;
  }
}

/** `sketched` is what the overview has at the place, which tells its size without its arrays being fetched. */
export async function draftOf(access: Access, target: Target, sketched: Tree | undefined): Promise<string> {
  if (sketched === undefined) return jsonBlock(blankOf(access.place(target, "write").model));
  const place = access.place(target, "read");
  const requireSmall = (tree: Tree): Tree => {
    const ships: { path: Path; shipped: ShippedValue }[] = [];
    const length = weigh(tree, ships);
    const elements = ships.reduce((sum, { shipped }) => sum + sizeOf(preview(shipped).array?.shape ?? []), 0);
    if (length + elements * ELEMENT_LENGTH <= MAX_DRAFT_LENGTH) return tree;
    const advice = "edit one of its members, or use reem get and reem set";
    throw new LimitError(`it is too large to edit here; ${advice}`, { path: String(place) });
  };
  requireSmall(sketched);
  const text = jsonBlock(tagShips(requireSmall(await get(place))));
  if (text.length <= 4 * MAX_DRAFT_LENGTH) return text;
  throw new LimitError("it is too large to edit here; use reem get and reem set", { path: String(place) });
}

export async function change(access: Access, { target, json, publish }: Calls["change"]["request"]): Promise<void> {
  const place = access.place(target, "write");
  const parcel = new Parcel();
  const edit: WireEdit = json === undefined ? { op: "delete" } : await setting(place, json, parcel);
  // This throws for a Redis key that holds no document, which may be another program's.
  await inspect(place.lineage()[0] as Place);
  const call = parseCall({ op: publish ? "publish" : "write", changes: [{ target, edit }] }) as Writing;
  await write(access, call, publish, parcel);
}

async function setting(place: Place, json: string, parcel: Parcel): Promise<WireEdit> {
  let given: Tree;
  try {
    given = parseJson(json);
  } catch (cause) {
    throw new ValidationError(messageOf(cause), { path: String(place), cause });
  }
  const { registry } = place.root;
  const arrays: PendingShip[] = [];
  const tree = mapShips(untagShips(given, place.model, place, []), (shipped) => {
    const ship = registry.get(shipped.label);
    if (ship && !layoutOf(ship)) throw customShipRefused(ship.label, String(place));
    if (shipped instanceof PendingShip) arrays.push(shipped);
    return shipped;
  });
  await packAll(arrays);
  return { op: "set", value: parcel.pack(tree, registry) };
}

/** As JSON, all the values that a model allows, if it lists them. */
export function choicesOf(model: Model | undefined): string[] | undefined {
  if (!model) return undefined;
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
