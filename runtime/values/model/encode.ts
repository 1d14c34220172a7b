import { memberOf } from "../members.js";
import type { Target } from "../path.js";
import type { ShipRegistry } from "../ships/registry.js";
import type { PendingShip } from "../ships/shipped-value.js";
import { JsonFloor } from "../tree/json-floor.js";
import { sameTree, type Tree } from "../tree/tree.js";
import { decode, type Memo, optionThatReads } from "./decode.js";
import { describeModel, describeValue, isPlainObject } from "./describe.js";
import { FormEncoder, holeInList } from "./encode-forms.js";
import { mightHold, mightTake } from "./likely.js";
import { type Model, type ModelOf, pairOf, withoutRules } from "./model.js";
import { outlineOf } from "./outline.js";
import { droppedMember, sameValue } from "./plain-values.js";
import { notInSchema, Rejected } from "./walk.js";

/** Makes stored data of a user's value, or refuses it. Its ships are added to `shipped`, still to be packed. */
export function encode(
  model: Model,
  value: unknown,
  target: Target,
  registry: ShipRegistry,
  shipped: PendingShip[],
): Tree | undefined {
  const floor = new JsonFloor(target);
  const tree = new Encoder(target, registry, shipped, floor).tree(model, value);
  floor.addTo(shipped);
  return tree;
}

/** As `encode`, with no rule or limit applied. It is for what a reader was given, which may be a default that breaks one. */
export function encodeUnjudged(
  ...[model, value, target, registry, shipped]: Parameters<typeof encode>
): Tree | undefined {
  return new UnjudgingEncoder(target, registry, shipped, new JsonFloor(target, false)).tree(model, value);
}

const SCALARS: readonly Model["kind"][] = ["string", "number", "boolean", "literal", "bigint", "date"];

interface Fit {
  readonly option: Model;
  readonly tree: Tree | undefined;
}

/**
 * Makes the tree, and leaves it to the decoder to say what that means: a rule is given what a reader would get from the
 * tree, and never the value that came in. So whatever is accepted here can be read.
 */
export class Encoder extends FormEncoder {
  #memo: Memo | undefined;

  tree(model: Model, value: unknown): Tree | undefined {
    if (value !== undefined || model.presence !== "default") return this.#judged(model, value);
    // zod holds a default to no rule, as in `z.string().min(1).default("")`. Such a one is read only where nothing is.
    const fallback = this.defaultOf(model);
    const tree = this.#tried(() => this.#judged(model, fallback));
    return tree instanceof Rejected ? undefined : tree;
  }

  #judged(model: Model, value: unknown): Tree | undefined {
    const undo = model.check || model.kind === "codec" ? this.undoer() : undefined;
    const tree = value === undefined && model.presence !== "required" ? undefined : this.form(model, value);
    return undo ? this.judge(model, value, tree, undo) : tree;
  }

  /** Applies the model's own rules. `undo` forgets the tree, if another takes its place. */
  protected judge(model: Model, value: unknown, tree: Tree | undefined, undo: () => void): Tree | undefined {
    const { check, kind, rules } = model;
    const custom = rules.filter((rule) => rule.kind === "custom");
    const readsAsGiven = SCALARS.includes(kind) || (kind === "list" && custom.length === 0);
    const seen = readsAsGiven ? value : this.#read(withoutRules(model), tree);
    const dropped = kind === "codec" ? droppedMember(value, seen) : undefined;
    if (dropped) throw notInSchema(this.name, [...this.path, ...dropped]);
    if (!check) return tree;

    // Some formats rewrite a string too, as `z.url()` does.
    const isRewritten = custom.some((rule) => rule.overwrites) || !Object.is(this.run(check, seen), seen);
    if (!isRewritten) return tree;
    const overwrite = (stored: Tree | undefined): Tree | undefined => {
      undo();
      return this.rewrite(withoutRules(model), stored, (read) => this.run(check, read));
    };
    const once = overwrite(tree);
    const twice = overwrite(once);
    if (sameTree(once, twice, () => true)) return twice;
    throw this.unstorable("its overwrite would change the value again on every read; use z.codec for a conversion");
  }

  /** Stores what `change` makes of the value that is read from a tree. */
  protected rewrite(model: Model, tree: Tree | undefined, change: (value: unknown) => unknown): Tree | undefined {
    return this.#judged(model, change(decode(model, tree, this.target, { validate: true })));
  }

  #read(model: Model, tree: Tree | undefined): unknown {
    this.#memo ??= new WeakMap();
    return decode(model, tree, this.target, { validate: true, memo: this.#memo });
  }

  /** As `attempt`, leaving no ships behind if it fails. */
  #tried(act: () => Tree | undefined): Tree | undefined | Rejected {
    const undo = this.undoer();
    const tree = this.attempt(act);
    if (tree instanceof Rejected) undo();
    return tree;
  }

  protected map(model: ModelOf<"map">, map: ReadonlyMap<unknown, unknown>): Tree[] {
    const pairs = this.items([...map], () => pairOf(model)) as Tree[][];
    const keys = new Set<unknown>();
    for (const [index, [key, value]] of pairs.entries()) {
      if (value === undefined) throw holeInList({ name: this.name, path: [...this.path, index, 1] });
      if (typeof key !== "object" && keys.size === keys.add(this.#read(model.key, key)).size) {
        throw this.unstorable(`two of its keys would both be stored as ${describeValue(key)}`);
      }
    }
    return pairs;
  }

  /** The options of a union to try, in order. */
  protected options({ options, discriminator }: ModelOf<"union">, value: unknown): Model[] {
    const likely = options.filter((option) => mightTake(option, value));
    const isTagged = discriminator !== undefined && isPlainObject(value);
    return isTagged ? this.tagged(likely, discriminator, memberOf(value, discriminator)) : likely;
  }

  protected union(model: ModelOf<"union">, value: unknown): Tree | undefined {
    const options = this.options(model, value);
    if (options.length <= 1 || !this.isNew()) return this.#firstFit(model, options, value).tree;
    let fit: Fit | undefined;
    const option = this.chooseOnce(model, value, () => {
      fit = this.#firstFit(model, options, value);
      return fit.option;
    });
    return fit ? fit.tree : this.tree(option, value);
  }

  #firstFit(model: ModelOf<"union">, options: readonly Model[], value: unknown): Fit {
    const rejections: Rejected[] = [];
    const undo = this.undoer();
    let claimant: Model | undefined;
    for (const option of options) {
      const tree = this.#tried(() => this.tree(option, value));
      if (tree instanceof Rejected) {
        rejections.push(tree);
        continue;
      }
      const other = tree === undefined ? undefined : this.#misreader(model, option, tree);
      if (!other) return { option, tree };
      claimant ??= other;
      undo();
    }
    if (!claimant) throw this.noOption(model, value, rejections);
    throw this.unstorable(
      `${describeValue(value)} would be read back as the union's earlier option ${describeModel(claimant)}; ` +
        "reorder the options or use a discriminated union",
    );
  }

  /** Stored data does not say which option wrote it. In `string | Date`, a Date would come back as a string. */
  #misreader(union: ModelOf<"union">, writer: Model, tree: Tree): Model | undefined {
    const hasRival = union.options.some((option) => option !== writer && mightHold(option, tree));
    if (!hasRival || outlineOf(union).tag !== undefined) return undefined;
    this.#memo ??= new WeakMap();
    const reader = optionThatReads(union, tree, this.target, this.#memo);
    return reader === writer || sameValue(this.#read(reader, tree), this.#read(writer, tree)) ? undefined : reader;
  }
}

class UnjudgingEncoder extends Encoder {
  protected override judge(_model: Model, _value: unknown, tree: Tree | undefined): Tree | undefined {
    return tree;
  }
}
