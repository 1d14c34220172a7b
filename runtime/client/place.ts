import { mismatch, ValidationError } from "../errors.js";
import { describeValue } from "../model/describe.js";
import { encode } from "../model/encode.js";
import { type Model, UNKNOWN } from "../model/model.js";
import { outlineOf, type Slot, slotAt } from "../model/outline.js";
import { notInSchema } from "../model/walk.js";
import { formatPath, nameProblem, type Path, quote, type Step, type Target } from "../path.js";
import type { Outbound } from "../ships/cargo.js";
import type { Fleet } from "../ships/fleet.js";
import { isAddressable } from "../tree/ship-path.js";
import { ROOT_MEMBER, type Tree } from "../tree/tree.js";
import type { Engine } from "./engine.js";

/** What all the places under one top-level name share. */
export interface Root {
  readonly engine: Engine;
  readonly fleet: Fleet;
  /** How many updates to retain. Without a schema we cannot know, and the channel keeps what it has. */
  readonly history: number | undefined;
}

/** A path on a connection, with what the schema says of it. */
export class Place implements Target {
  readonly root: Root;
  readonly name: string;
  readonly path: Path;
  readonly model: Model;
  readonly removable: boolean;
  readonly parent: Place | undefined;
  /** The outermost place above this one with a rule that a change here could break. */
  readonly guard: Place | undefined;
  /** The outermost place with a default, from the root to this one. */
  readonly defaulted: Place | undefined;
  /** This place, or else the nearest one above it that the server can address. */
  readonly reach: Place;

  private constructor(root: Root, name: string, path: Path, slot: Slot, parent?: Place) {
    this.root = root;
    this.name = name;
    this.path = path;
    this.model = slot.model;
    this.removable = slot.removable;
    this.parent = parent;
    this.guard = parent?.guard ?? (parent && outlineOf(parent.model).guardsParts ? parent : undefined);
    this.defaulted = parent?.defaulted ?? (slot.model.presence === "default" ? this : undefined);
    const addressable = !parent || (parent.reach === parent && isAddressable(path.at(-1) as Step));
    this.reach = addressable ? this : parent.reach;
  }

  static top(root: Root, name: string, model: Model): Place {
    if (typeof name !== "string") throw mismatch(undefined, "a name", describeValue(name));
    const problem = nameProblem(name);
    if (problem) throw new ValidationError(`the name ${quote(name)} ${problem}`);
    return new Place(root, name, [], { model, removable: true });
  }

  static schemaless(engine: Engine, { name, path }: Target): Place {
    return Place.top({ engine, fleet: engine.settings.fleet, history: undefined }, name, UNKNOWN).along(path);
  }

  /** `slot` may be given where it is already known. */
  child(given: Step, slot?: Slot): Place {
    // A record may have numbers for keys, and they are stored as names.
    const isName = typeof given === "number" && outlineOf(this.model).kind === "object";
    const step = isName ? String(given) : given === 0 ? 0 : given;
    const valid = typeof step === "string" ? step.isWellFormed() : Number.isSafeInteger(step);
    if (!valid || (step === ROOT_MEMBER && !this.parent)) {
      throw mismatch(String(this), "a member name or a whole number", describeValue(step));
    }
    const path = [...this.path, step];
    const found = slot ?? slotAt(this.model, step);
    if (!found) throw notInSchema(this.name, path, outlineOf(this.model).options[0]);
    return new Place(this.root, this.name, path, found, this);
  }

  along(path: Path): Place {
    return path.reduce((place: Place, step) => place.child(step), this);
  }

  /** Checks a value for this place and makes stored data of it. Its ships are added to `cargo`. */
  encode(value: unknown, cargo: Outbound[], isWritten = false): Tree | undefined {
    return encode(this.model, value, this, this.root.fleet, cargo, isWritten);
  }

  toString(): string {
    return formatPath(this.name, this.path);
  }
}

/** The shallower of two places on one path. */
export function outer(a: Place | undefined, b: Place): Place {
  return a && a.path.length <= b.path.length ? a : b;
}
