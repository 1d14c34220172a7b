import { decode } from "../../runtime/values/model/decode.js";
import { describeValue } from "../../runtime/values/model/describe.js";
import type { Model } from "../../runtime/values/model/model.js";
import { outlineOf, slotAt } from "../../runtime/values/model/outline.js";
import { contains, formatPath, type Path, type Step, type Target } from "../../runtime/values/path.js";
import { childOf, isBranch, isList, jsonTypeOf, type Tree } from "../../runtime/values/tree/tree.js";
import { type OverviewRequest, PAGE_SIZE, type Row } from "../../studio/calls.js";
import { optionFor, partAt } from "../formats/parts.js";
import type { Descriptions } from "./descriptions.js";
import type { Faults } from "./faults.js";
import { preview } from "./preview.js";

/** A page lays this many out within a frame or two. */
const MAX_ROWS = 500;
/** Unless the user says otherwise, small parts are open, near the top and while there is room. */
const OPEN = { parts: 12, depth: 2, rows: 60 };

/** One place in the stored value, with what the contract expects there. */
export interface Spot {
  readonly path: Path;
  readonly tree: Tree | undefined;
  readonly model: Model | undefined;
  readonly isStranger?: boolean;
}

export function spotIn({ path, tree, model }: Spot, step: Step): Spot {
  const option = model && tree !== undefined ? optionFor(model, tree) : undefined;
  const part = option ? partAt(option, step) : model && slotAt(model, step)?.model;
  return { path: [...path, step], tree: childOf(tree, step), model: part, isStranger: option !== undefined && !part };
}

/** Lays a value out as the rows that a page shows. */
export class Layout {
  readonly rows: Row[] = [];
  isCut = false;
  readonly #descriptions: Descriptions;
  readonly #faults: Faults;
  readonly #selected: Target;
  readonly #folds: OverviewRequest["folds"];

  constructor(descriptions: Descriptions, faults: Faults, { target, folds }: OverviewRequest) {
    this.#descriptions = descriptions;
    this.#faults = faults;
    this.#selected = target;
    this.#folds = folds;
  }

  add(spot: Spot): void {
    this.isCut = this.rows.length >= MAX_ROWS;
    if (this.isCut) return;
    const row = this.rowOf(spot);
    const names = namesIn(spot);
    const size = isList(spot.tree) ? spot.tree.length : names?.length;
    const first = size ? this.#firstShown(row, size, names) : undefined;
    this.rows.push({ ...row, size, first });
    for (let i = first ?? Infinity; i < Math.min((first ?? 0) + PAGE_SIZE, size ?? 0); i++)
      this.add(spotIn(spot, names?.[i] ?? i));
  }

  rowOf({ path, tree, model, isStranger }: Spot): Row {
    const text = formatPath(this.#selected.name, path);
    return {
      path,
      holds: tree === undefined ? "nothing" : jsonTypeOf(tree),
      ...preview(tree),
      ...this.#descriptions.of(model),
      fault: this.#faults.reasons.get(text),
      hasFaultInside: this.#faults.above.has(text) || undefined,
      isStranger: isStranger || undefined,
      readsAs: model && standInFor(model, tree, { name: this.#selected.name, path }),
    };
  }

  /** Undefined if it is closed. */
  #firstShown({ path, hasFaultInside }: Row, size: number, names: readonly string[] | undefined): number | undefined {
    const pageOf = (index: number): number =>
      Math.floor(Math.max(Math.min(index, size - 1), 0) / PAGE_SIZE) * PAGE_SIZE;
    const { name, path: selected } = this.#selected;
    const text = formatPath(name, path);
    const fold = Object.hasOwn(this.#folds, text) ? this.#folds[text] : undefined;
    if (fold !== undefined) return fold === null ? undefined : pageOf(fold);
    if (contains(path, selected)) {
      const next = selected[path.length];
      return pageOf(typeof next === "string" ? (names?.indexOf(next) ?? 0) : (next ?? 0));
    }
    const isSmall = size <= OPEN.parts && path.length <= OPEN.depth && !isElement(path);
    return (isSmall || hasFaultInside) && this.rows.length < OPEN.rows ? 0 : undefined;
  }
}

/** The default, or the value of a `catch`, that a typed read gives in place of what is stored. */
function standInFor(model: Model, tree: Tree | undefined, target: Target): string | undefined {
  if (tree === undefined ? model.presence !== "default" : !outlineOf(model).catches) return undefined;
  const read = (uncaught: boolean): string | false => {
    try {
      return describeValue(decode(model, tree, target, { validate: true, uncaught }));
    } catch {
      // The faults tell of that.
      return false;
    }
  };
  return ((tree === undefined || !read(true)) && read(false)) || undefined;
}

function isElement(path: Path): boolean {
  return typeof path.at(-1) === "number";
}

/** The declared members in the schema's order, absent ones too, and then the others. Undefined for all but an object. */
function namesIn({ tree, model }: Spot): string[] | undefined {
  if (!isBranch(tree)) return undefined;
  const option = model && optionFor(model, tree);
  const declared = option?.kind === "object" ? option.members() : new Map<string, Model>();
  return [...declared.keys(), ...Object.keys(tree).filter((name) => !declared.has(name))];
}
