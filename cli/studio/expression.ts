import { OPERATIONS } from "../../runtime/client/bind.js";
import { reservedNames } from "../../runtime/client/node.js";
import type { Place } from "../../runtime/client/place.js";
import { orRefusal, ValidationError } from "../../runtime/values/errors.js";
import { memberNames } from "../../runtime/values/model/outline.js";
import { quote, type Step, type Target } from "../../runtime/values/path.js";
import type { Session } from "../data/session.js";
import { printableLine } from "../formats/printable.js";
import type { Descriptions } from "./descriptions.js";

const IDENTIFIER = /^[\p{ID_Start}_$][\p{ID_Continue}$]*$/u;

/** The TypeScript that reaches a path: by the generated classes where the contract has it, and otherwise by REEM's. */
export function expressionFor(session: Session, descriptions: Descriptions, target: Target): string {
  const owner = session.ownerOf(target.name);
  const place = orRefusal(() => session.placeAt(target));
  if (!owner || place instanceof ValidationError)
    return `new KeyValueStore(redis)${[target.name, ...target.path].map(at).join("")}`;

  const role = owner.declaration.kind === "key" ? "Store" : "Subscriber";
  const params = Object.entries(session.lookup?.parse(owner, target.name) ?? {});
  const given = params.map(([name, value]) => {
    const type = descriptions.nominalTypeOf(owner.property, name);
    return `${name}: ${literal(value)}${type ? ` as ${type}` : ""}`;
  });
  const call = owner.template.isFamily ? `({ ${given.join(", ")} })` : "";
  const reserved = reservedNames(OPERATIONS[role]);
  const steps = place
    .lineage()
    .slice(1)
    .map(({ parent, path }) => {
      const step = path.at(-1) as Step;
      const isProperty = typeof step === "string" && memberNames((parent as Place).model).includes(step);
      return isProperty && !reserved.includes(step) ? property(step) : at(step);
    });
  return `${role.toLowerCase()}${property(owner.property)}${call}${steps.join("")}`;
}

function property(name: string): string {
  return IDENTIFIER.test(name) ? `.${name}` : `[${literal(name)}]`;
}

function at(step: Step): string {
  return `.at(${literal(step)})`;
}

function literal(value: unknown): string {
  return typeof value === "string" ? printableLine(quote(value)) : `${value}${typeof value === "bigint" ? "n" : ""}`;
}
