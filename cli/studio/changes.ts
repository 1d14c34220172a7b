import type { Access } from "../../gateway/access.js";
import { parseCall } from "../../gateway/requests.js";
import { write } from "../../gateway/writes.js";
import { Parcel } from "../../runtime/backends/gateway/parcel.js";
import type { WireEdit, Writing } from "../../runtime/backends/gateway/protocol.js";
import type { Engine } from "../../runtime/client/engine.js";
import type { Place } from "../../runtime/client/place.js";
import { excerptOf, inspect } from "../../runtime/client/reads.js";
import {
  ConflictError,
  ConnectionError,
  messageOf,
  UnsupportedError,
  ValidationError,
} from "../../runtime/values/errors.js";
import { UNKNOWN } from "../../runtime/values/model/model.js";
import { outlineOf } from "../../runtime/values/model/outline.js";
import { formatPath, quote, type Target } from "../../runtime/values/path.js";
import { layoutOf } from "../../runtime/values/ships/ship.js";
import { PendingShip, packAll } from "../../runtime/values/ships/shipped-value.js";
import { childOf, isBranch, mapShips, sameTree, type Tree } from "../../runtime/values/tree/tree.js";
import type { ChangeRequest } from "../../studio/calls.js";
import { jsonLine } from "../formats/json-text.js";
import { tagOf, tagShips, untagShips } from "../formats/tags.js";
import { parseJson } from "../set/parse-json.js";
import { elementIn } from "./drafts.js";
import { sketchOf } from "./sketch.js";

/** One path that the user has changed. Its values are JSON with tags for ships, or undefined for nothing. */
interface Difference {
  readonly place: Place;
  readonly before: Tree | undefined;
  readonly after: Tree | undefined;
}

/** Makes a page's edit, by the gateway's own `write`. Resolves to false if there was nothing to change. */
export async function change(access: Access, request: ChangeRequest): Promise<boolean> {
  const { target, json, was, element, publish } = request;
  const place = access.place(target, "write");
  const [before, after] = [was, json].map((text) => (text === undefined ? undefined : parse(text, place)));
  // A publish is one update, which is wanted even if it says the same again.
  const isWhole = publish || json === undefined;
  const differences = isWhole ? [{ place, before, after }] : differencesIn({ place, before, after });
  if (differences.length === 0) return false;

  const parcel = new Parcel();
  const changes = await Promise.all(
    differences.map(async ({ place, after }) => ({
      target: { name: place.name, path: place.path },
      edit: after === undefined ? { op: "delete" } : await setting(place, after, parcel),
    })),
  );
  await withNoOutage(place.root.engine, async () => {
    const root = access.place({ name: target.name, path: [] }, "read");
    // This throws for a Redis key that holds no document, which may be another program's.
    await inspect(root);
    if (request.isForced) return;
    if (element !== undefined) await requireSameElement(root, target, element);
    if (!isWhole) await Promise.all(differences.map((one) => requireUnchanged(root.along(one.place.path), one.before)));
  });
  await write(access, parseCall({ op: publish ? "publish" : "write", changes }) as Writing, publish, parcel);
  return true;
}

function parse(json: string, place: Place): Tree {
  try {
    return parseJson(json);
  } catch (cause) {
    throw new ValidationError(messageOf(cause), { path: String(place), cause });
  }
}

/** The members of an object that the user has left alone are not written, so they keep their spelling and any newer value. */
function differencesIn(whole: Difference): Difference[] {
  const { place, before, after } = whole;
  if (sameJson(before, after)) return [];
  const { kind, options } = outlineOf(place.model);
  const hasMembers = (kind === "object" || kind === "unknown") && options.length === 1;
  if (!hasMembers || !isBranch(before) || !isBranch(after) || tagOf(before) || tagOf(after)) return [whole];
  return Object.keys({ ...before, ...after }).flatMap((name) => {
    const [old, now] = [childOf(before, name), childOf(after, name)];
    return sameJson(old, now) ? [] : differencesIn({ place: place.child(name), before: old, after: now });
  });
}

function sameJson(a: Tree | undefined, b: Tree | undefined): boolean {
  return sameTree(a, b, () => false);
}

async function setting(place: Place, json: Tree, parcel: Parcel): Promise<WireEdit> {
  const { registry } = place.root;
  const arrays: PendingShip[] = [];
  const tree = mapShips(untagShips(json, place.model, place, []), (shipped) => {
    const ship = registry.get(shipped.label);
    if (!ship || !layoutOf(ship))
      throw new UnsupportedError(`the studio cannot write a value of ship ${quote(shipped.label)}`, {
        path: String(place),
      });
    if (shipped instanceof PendingShip) arrays.push(shipped);
    return shipped;
  });
  await packAll(arrays);
  return { op: "set", value: parcel.pack(tree, registry) };
}

/** A call waits for a server that is away, and a command must not reach a robot when the user has given it up. */
async function withNoOutage(engine: Engine, act: () => Promise<void>): Promise<void> {
  let wasAway = engine.status !== "connected";
  const note = (): void => {
    wasAway = true;
  };
  engine.settings.statusListeners.add(note);
  try {
    if (!wasAway) await act();
  } finally {
    engine.settings.statusListeners.delete(note);
  }
  if (wasAway) throw new ConnectionError("the server is away; not sent");
}

async function requireSameElement(root: Place, { name, path }: Target, digest: string): Promise<void> {
  const element = elementIn((await sketchOf(root, UNKNOWN)).tree, path);
  if (element && element.digest !== digest)
    throw new ConflictError("it has changed, and may now be another element", { path: formatPath(name, element.path) });
}

async function requireUnchanged(place: Place, before: Tree | undefined): Promise<void> {
  const tree = (await excerptOf([place.reach])).at(place)?.tree;
  if (!sameJson(before, tree === undefined ? tree : parseJson(jsonLine(tagShips(tree)))))
    throw new ConflictError("it has changed since you pressed Edit", { path: String(place) });
}
