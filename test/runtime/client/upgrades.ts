import { partsOf } from "./drawings.js";

const ADDED = ["number", "text", "date", "quarters", "array", "mode"];

/** A later version of a drawing, with a few changes of the kinds that teams make. `breaking` decides which are safe. */
export function upgrade(dice, drawing) {
  const next = structuredClone(drawing);
  for (const part of partsOf(next)) if (part.seed !== undefined && part.item) part.was = structuredClone(part.item);
  const changes = partsOf(next).flatMap((part) => changesTo(dice, part));
  for (let left = 1 + dice.below(4); left > 0; left--) dice.pick(changes)?.();
  return next;
}

function changesTo(dice, part) {
  const { is, item } = part;
  const leaf = () => ({ is: "leaf", of: dice.pick(ADDED) });
  const addMember = (object) => {
    object.members[dice.pick(["m", "n"])] ??= {
      is: dice.pick(["optional", "default"]),
      item: leaf(),
      seed: dice.random(),
    };
  };
  if (is === "object") return [() => addMember(part)];
  if (is === "union") return [() => part.options.forEach(addMember)];
  if (is === "optional") return [() => Object.assign(part, { is: "default" })];
  if (is !== "catch") return [];
  if (item.is === "union") return Array(3).fill(() => item.options.push({ is: "object", members: { a: leaf() } }));
  const wider = { mode: "modes", small: "larger", short: "text", int: "number" }[item.of];
  if (wider) return Array(3).fill(() => Object.assign(item, { of: wider }));
  return item.rule === "few" ? [() => Object.assign(item, { rule: 0 })] : [];
}
