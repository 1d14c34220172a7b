import { inspect } from "node:util";
import type { Model } from "../values/model/model.js";
import { memberNames, type NodeKind, outlineOf, type Slot, slotAt } from "../values/model/outline.js";
import type { Step } from "../values/path.js";
import type { Place } from "./place.js";

/** A node's methods, each as a function of the node's place. */
// biome-ignore lint/suspicious/noExplicitAny: the border with generated types, which say what each method takes
export type Operations = Readonly<Record<string, (place: Place, ...args: any[]) => unknown>>;

/** The operations that each kind of node has in a store, a publisher or a subscriber. */
export type Face = Readonly<Record<NodeKind, Operations>>;

/** Stands for `at` in a table of operations: the place that it gives becomes a node of the same face. */
export const step = (place: Place, next: Step): Place => place.child(next);

/** A member with one of these names is reached by `at`. With a `then`, a node would be taken for a promise. */
export function reservedNames(face: Face): string[] {
  return [...Object.keys(face.object), "then", "__proto__"];
}

const PLACE = Symbol("place");
const CHILDREN = Symbol("children");

class Node {
  readonly [PLACE]: Place;
  readonly [CHILDREN]: (Node | undefined)[] = [];

  constructor(place: Place) {
    this[PLACE] = place;
  }

  [Symbol.toPrimitive](): string {
    return String(this[PLACE]);
  }

  [inspect.custom](): string {
    return `Node(${this[PLACE]})`;
  }
}

const classes = new Map<Face, WeakMap<Model, typeof Node>>();

export function nodeAt(face: Face, place: Place): object {
  const byModel = classes.get(face) ?? new WeakMap<Model, typeof Node>();
  let NodeClass = byModel.get(place.model);
  if (!NodeClass) {
    NodeClass = defineNode(face, place.model);
    classes.set(face, byModel.set(place.model, NodeClass));
  }
  return new NodeClass(place);
}

/** A class with just the methods that suit a model, and a getter for each of its members. */
function defineNode(face: Face, model: Model): typeof Node {
  const NodeClass = class extends Node {};
  for (const [name, operation] of Object.entries(face[outlineOf(model).kind])) {
    const value = function (this: Node, ...args: unknown[]): unknown {
      const result = operation(this[PLACE], ...args);
      return operation === step ? nodeAt(face, result as Place) : result;
    };
    // Writable and configurable, as a class's methods are, so that users' tests can spy on them.
    Object.defineProperty(NodeClass.prototype, name, { value, writable: true, configurable: true });
  }

  const reserved = reservedNames(face);
  for (const [index, name] of memberNames(model).entries()) {
    if (reserved.includes(name)) continue;
    let slot: Slot | undefined;
    const get = function (this: Node): object {
      slot ??= slotAt(model, name);
      this[CHILDREN][index] ??= nodeAt(face, this[PLACE].child(name, slot)) as Node;
      return this[CHILDREN][index];
    };
    Object.defineProperty(NodeClass.prototype, name, { get, configurable: true });
  }
  return NodeClass;
}

/** A face in which every kind of node has the same operations, and those with parts also have `at`. */
export function uniformFace(operations: Operations): Face {
  const withParts = { ...operations, at: step };
  const scalars = { value: operations, number: operations, string: operations, boolean: operations };
  return { ...scalars, list: withParts, tuple: withParts, object: withParts, unknown: withParts };
}
