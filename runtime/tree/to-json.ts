import { SerializationError } from "../errors.js";
import { MAX_JSON_BYTES, tooLarge } from "../limits.js";
import { formatPath, type Path, type Step, type Target } from "../path.js";
import { Cargo } from "../ships/cargo.js";
import { exactText, survives } from "./number-text.js";
import { isAddressable } from "./ship-path.js";
import { type Branch, isBranch, isList, ROOT_MEMBER, type Tree, Verbatim } from "./tree.js";

/** A tree, split into what goes into the document and what goes beside it. Paths are relative to the tree. */
export interface Split {
  /** Empty if the tree is a ship and nothing more. */
  readonly json: string;
  readonly ships: readonly { readonly path: Path; readonly cargo: Cargo }[];
  /** Numbers that RedisJSON misreads however they are spelled. */
  readonly misread: readonly { readonly path: Path; readonly text: string }[];
}

// biome-ignore lint/suspicious/noControlCharactersInRegex: they are what JSON escapes
const NEEDS_ESCAPE = /["\\[\]{}\u0000-\u001f]|^:/;

/**
 * A JSON string with no raw bracket, quote or leading colon inside it. In such "tidy" text every one of those is
 * structure, which lets `lua/json-text.lua` skip whole values at the speed of a C loop.
 */
function stringText(text: string): string {
  if (!NEEDS_ESCAPE.test(text)) return `"${text}"`;
  const hex = (found: string): string => `\\u00${found.charCodeAt(found.length - 1).toString(16)}`;
  const inner = JSON.stringify(text).slice(1, -1);
  return `"${inner.replace(/\\["\\]|[[\]{}]|^:/g, (found) => (found === "\\\\" ? found : hex(found)))}"`;
}

const RUN_LENGTH = 1024;

class Splitter implements Split {
  json = "";
  readonly ships: { path: Path; cargo: Cargo }[] = [];
  readonly misread: { path: Path; text: string }[] = [];
  readonly #path: Step[] = [];
  readonly #target: Target;

  constructor(target: Target) {
    this.#target = target;
  }

  /** Empty for cargo, which is left out of objects and leaves a null in lists. */
  text(tree: Tree): string {
    if (typeof tree === "number") return exactText(tree) ?? this.#misread(tree);
    if (typeof tree === "string") return stringText(tree);
    if (typeof tree !== "object" || tree === null) return String(tree);
    if (isList(tree)) return this.#list(tree);
    if (tree instanceof Verbatim) return survives(tree.text, tree.value) ? tree.text : this.text(tree.value);
    if (!(tree instanceof Cargo)) return this.#branch(tree);
    this.ships.push({ path: [...this.#path], cargo: tree });
    return "";
  }

  #list(list: readonly Tree[]): string {
    const last = this.#path.push(0) - 1;
    // Joined a run at a time, since millions of short strings that all live to the end keep the collector busy.
    const runs: string[] = [];
    for (let first = 0; first < list.length; first += RUN_LENGTH) {
      const items = list.slice(first, first + RUN_LENGTH).map((item, i) => {
        this.#path[last] = first + i;
        return this.text(item) || "null";
      });
      runs.push(items.join());
    }
    this.#path.pop();
    return `[${runs.join()}]`;
  }

  #branch(branch: Branch): string {
    const last = this.#path.push("") - 1;
    let text = "";
    for (const name of Object.keys(branch)) {
      this.#path[last] = name;
      const member = this.text(branch[name] as Tree);
      if (member !== "") text += `${text === "" ? "" : ","}${stringText(name)}:${member}`;
    }
    this.#path.pop();
    return `{${text}}`;
  }

  #misread(value: number): string {
    if (!this.#path.every(isAddressable)) {
      throw new SerializationError(
        `RedisJSON cannot hold ${value} exactly under a name that its paths cannot spell; round it, or rename`,
        { path: formatPath(this.#target.name, [...this.#target.path, ...this.#path]) },
      );
    }
    const text = value.toExponential();
    this.misread.push({ path: [...this.#path], text });
    return text;
  }
}

/** Splits a tree that is to be stored at `target`, or inserted into the list there. */
export function toJson(tree: Tree, target: Target): Split {
  const split = new Splitter(target);
  split.json = split.text(tree);
  // A UTF-16 unit is at most three bytes, so most text needs no exact count.
  const bytes = split.json.length * 3 > MAX_JSON_BYTES ? Buffer.byteLength(split.json) : 0;
  if (bytes > MAX_JSON_BYTES) throw tooLarge(formatPath(target.name, target.path), "the JSON", bytes, MAX_JSON_BYTES);
  return split;
}

/** The tree to store for a value at `path`: as in Python REEM, a root that is no object or list is wrapped in one. */
export function wrapRoot(tree: Tree, path: Path): Tree {
  return path.length > 0 || isBranch(tree) || isList(tree) ? tree : { [ROOT_MEMBER]: tree };
}
