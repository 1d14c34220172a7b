import { mismatch, orRefusal, ValidationError } from "../values/errors.js";
import { holeInList } from "../values/model/encode-forms.js";
import type { Model } from "../values/model/model.js";
import type { PendingShip } from "../values/ships/shipped-value.js";
import type { Edit } from "../values/tree/edit.js";
import type { Tree } from "../values/tree/tree.js";
import type { Place } from "./place.js";

/** An edit that a call asks for. Inside a union, the stored form of its values depends on the option that is stored. */
export interface Intent {
  readonly place: Place;
  /** The edit under one of the models that its values may have. It stands for them all in deciding what to read. */
  readonly edit: Edit;
  /** Where its values go, if that is inside a union. */
  readonly subject?: Place;
  /** The edit under one of the subject's variants, or why that variant refuses the values. */
  editUnder?(model: Model): Edit | ValidationError;
}

/** Encodes the values now under every variant, since they are taken when the call is made. Throws if all refuse them. */
export function intentFor(place: Place, subject: Place, editUnder: (model: Model) => Edit): Intent {
  if (!subject.inUnion) return { place, edit: editUnder(subject.model) };
  const edits = new Map(subject.variants.map((model) => [model, orRefusal(() => editUnder(model))]));
  const accepted = [...edits.values()].filter((edit): edit is Edit => !(edit instanceof ValidationError));
  const edit = accepted.find(({ op }) => op === "delete") ?? accepted[0] ?? editUnder(subject.model);
  return { place, edit, subject, editUnder: (model) => edits.get(model) ?? edit };
}

/** The intent to write a value. Its ships are added to `shipped`. */
export function writing(place: Place, value: unknown, shipped: PendingShip[], when?: "absent" | "present"): Intent {
  return intentFor(place, place, (model) => editToStore(place, place.encode(value, shipped, model), when));
}

/** Where the schema stores nothing for a value, as for `undefined` in an optional place, it is a deletion. */
export function editToStore(place: Place, tree: Tree | undefined, when?: "absent" | "present"): Edit {
  if (tree !== undefined) return { op: "set", value: tree, when };
  if (typeof place.path.at(-1) === "number") throw holeInList(place);
  if (when === "absent") throw mismatch(String(place), "a value to write if there is none", "nothing");
  return { op: "delete" };
}
