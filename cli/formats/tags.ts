import { isUint8Array } from "node:util/types";
import { messageOf, mismatch, ValidationError } from "../../runtime/values/errors.js";
import { describeValue } from "../../runtime/values/model/describe.js";
import { type Model, UNKNOWN } from "../../runtime/values/model/model.js";
import { outlineOf } from "../../runtime/values/model/outline.js";
import { DTYPE_NAMES, isDType } from "../../runtime/values/ndarray/dtype.js";
import { elementsToJson } from "../../runtime/values/ndarray/json.js";
import { asNDArray, isArrayLike, NDArray } from "../../runtime/values/ndarray/ndarray.js";
import { formatPath, type Step, type Target } from "../../runtime/values/path.js";
import { arrayShip } from "../../runtime/values/ships/array-ship.js";
import { PendingShip, type Reply, ShippedValue, StoredShip } from "../../runtime/values/ships/shipped-value.js";
import { type Branch, isBranch, isList, type Tree } from "../../runtime/values/tree/tree.js";
import { optionFor, partAt } from "./parts.js";
import { contentOf } from "./summary.js";

// Ships as JSON, so that what `get --json` prints can be given to `set`. An object that has a member with a tag's name
// is wrapped in `$object`, which keeps every value distinct.

const TAGS = ["$array", "$bytes", "$ship", "$object"] as const;

export function tagOf(branch: Branch): (typeof TAGS)[number] | undefined {
  return TAGS.find((tag) => Object.hasOwn(branch, tag));
}

function mapParts(tree: Tree, change: (part: Tree, step: Step) => Tree): Tree {
  if (isList(tree)) return tree.map(change);
  if (!isBranch(tree)) return tree;
  return Object.fromEntries(Object.entries(tree).map(([name, member]) => [name, change(member, name)]));
}

/** The tree as pure JSON. */
export function tagShips(tree: Tree): Tree {
  if (tree instanceof ShippedValue) return tagged(tree);
  const plain = mapParts(tree, tagShips);
  return isBranch(tree) && tagOf(tree) ? { $object: plain } : plain;
}

function tagged(shipped: ShippedValue): Tree {
  const content = contentOf(shipped);
  const value = shipped.label === arrayShip.label && "value" in content ? content.value : undefined;
  if (isUint8Array(value)) return { $bytes: Buffer.from(value).toString("base64") };
  if (isArrayLike(value))
    return {
      dtype: value.dtype,
      shape: value.shape,
      $array: elementsToJson(asNDArray(value).toArray(), value.dtype) as Tree,
    };
  return { $ship: shipped.label, reply: shipped instanceof StoredShip ? replyToJson(shipped.reply) : null };
}

function replyToJson(reply: Reply): Tree {
  if (Buffer.isBuffer(reply)) return reply.toString("base64");
  return reply instanceof Error ? null : typeof reply === "object" && reply ? reply.map(replyToJson) : reply;
}

function replyFromJson(tree: Tree | undefined): Reply {
  if (typeof tree === "string") return fromBase64(tree);
  return isList(tree) ? tree.map(replyFromJson) : typeof tree === "number" ? tree : null;
}

function fromBase64(text: Tree | undefined): Buffer {
  // Buffer.from would pass over whatever is not base64.
  if (typeof text === "string" && /^[\w+/-]*={0,2}$/.test(text)) return Buffer.from(text, "base64");
  throw mismatch(undefined, "base64 text", describeValue(text));
}

/**
 * The reverse of `tagShips`. Where the schema asks for an array of some dtype, bare lists will do for it. Users' ships
 * are added to `shipped`, still to be unpacked.
 */
export function untagShips(tree: Tree, model: Model, target: Target, shipped: StoredShip[]): Tree {
  const ship = shipOf(tree, model, target);
  if (ship instanceof StoredShip) shipped.push(ship);
  if (ship) return ship;
  const plain = isBranch(tree) && tagOf(tree) === "$object" ? (tree.$object as Tree) : tree;
  const option = optionFor(model, plain) ?? UNKNOWN;
  return mapParts(plain, (part, step) =>
    untagShips(part, partAt(option, step) ?? UNKNOWN, { name: target.name, path: [...target.path, step] }, shipped),
  );
}

function shipOf(tree: Tree, model: Model, { name, path }: Target): ShippedValue | undefined {
  if (!isList(tree) && !isBranch(tree)) return undefined;
  const [only, other] = outlineOf(model).options;
  const declared = only?.kind === "ndarray" && !other ? only.dtype : undefined;
  const carry = (value: unknown): ShippedValue => new PendingShip(arrayShip, value, name, path);
  try {
    if (isList(tree)) return declared && carry(NDArray.fromJSON({ dtype: declared, $array: tree }));
    const tag = tagOf(tree);
    if (tag === "$bytes") return carry(fromBase64(tree.$bytes));
    if (tag === "$ship") return new StoredShip(String(tree.$ship), "", replyFromJson(tree.reply));
    if (tag !== "$array") return undefined;
    const { dtype = declared, shape } = tree;
    if (!isDType(dtype)) throw mismatch(undefined, `a dtype (${DTYPE_NAMES.join(", ")})`, describeValue(dtype));
    if (shape !== undefined && !isList(shape)) throw mismatch(undefined, "a list for the shape", describeValue(shape));
    return carry(NDArray.fromJSON({ dtype, shape, $array: tree.$array }));
  } catch (cause) {
    throw new ValidationError(messageOf(cause), { path: formatPath(name, path), cause });
  }
}
