import { ReemError } from "reem-ts";
import { Store } from "reem-ts/codegen/v1";
import { key } from "reem-ts/schema";

// Random operations on typed nodes, each with what it does to a plain value.

export const isObject = (v) => typeof v === "object" && v !== null && Object.getPrototypeOf(v) === Object.prototype;
export const partAt = (value, path) => path.reduce((part, step) => part?.[step], value);
export const storeOf = (redis, schema, name = "k") => Reflect.construct(Store, [redis, { k: key(schema, { name }) }]);

/** Undefined where the schema has no node, as inside a Set or a codec. */
export function nodeAt(root, path) {
  try {
    return path.reduce((node, step) => node.at(step), root);
  } catch (error) {
    if (error instanceof ReemError || error instanceof TypeError) return undefined;
    throw error;
  }
}

export function pathsIn(value, path = []) {
  const parts = Array.isArray(value) ? [...value.entries()] : isObject(value) ? Object.entries(value) : [];
  return [path, ...parts.flatMap(([step, part]) => pathsIn(part, [...path, step]))];
}

/** A copy with one part replaced. It copies as users do, by spreading. */
export function withPart(value, [step, ...rest], change) {
  if (step === undefined) return change(value);
  const part = withPart(value[step], rest, change);
  if (Array.isArray(value)) return part === undefined ? value.toSpliced(step, 1) : value.with(step, part);
  const { [step]: _, ...others } = value;
  return part === undefined ? others : { ...value, [step]: part };
}

/** Whether an operation may make a union another option. */
export const isSwitch = ({ path, other }) => [path, other].some((at) => /^(kind|is\d)$/.test(at?.at(-1)));

/** A member that is not stored reads as the default of whichever option is, so a write to the tag does not carry it. */
export function switchesOverAbsent({ path, other }, raw, before) {
  const lacks = (union) =>
    Object.keys(partAt(before, union)).some((name) => partAt(raw, [...union, name]) === undefined);
  return [path, other].some((at) => at?.at(-1) === "kind" && lacks(at.slice(0, -1)));
}

/** The error that refused a call, or what it gave. Any error that is not ours fails the test. */
export const outcomeOf = (call) =>
  call.then(
    (value) => ({ value }),
    (error) => (error instanceof ReemError ? { error } : Promise.reject(error)),
  );

/** Draws an operation for the current value. `run` makes it, and `expected` gives the value that it should lead to. */
export function drawOperation(dice, shape, root, current) {
  const samples = Array.from({ length: 6 }, () => shape.value(dice));
  const hasParent = (path) => path.length === 0 || typeof (partAt(current, path.slice(0, -1)) ?? 0) === "object";
  const isPlace = (path) => hasParent(path) && (typeof path.at(-1) !== "number" || partAt(current, path) !== undefined);
  // The samples have most of their paths in common.
  const verdicts = new Map();
  const isOpen = (path) => {
    const name = JSON.stringify(path);
    if (!verdicts.has(name)) verdicts.set(name, isPlace(path) && nodeAt(root, path));
    return verdicts.get(name);
  };
  const paths = [current, current, ...samples].flatMap((value) => pathsIn(value)).filter(isOpen);
  const valueFor = (path) => {
    const found = samples.map((sample) => partAt(sample, path));
    return dice.pick(found.filter((value) => value !== undefined)) ?? partAt(current, path);
  };

  const path = dice.pick(paths);
  const [node, old, value, item] = [nodeAt(root, path), partAt(current, path), valueFor(path), valueFor([...path, 0])];
  const operation = (name, args, change) => ({
    name,
    path,
    args,
    run: (store) => nodeAt(store.k, path)[name](...args),
    expected: () => withPart(current, path, change),
  });
  // Through an ancestor, so that the function has much to leave alone.
  const updating = (what, change) => {
    const cut = dice.below(path.length + 1);
    const run = (store) =>
      nodeAt(store.k, path.slice(0, cut)).update((part) => withPart(part, path.slice(cut), change));
    return {
      name: "update",
      what,
      path,
      cut,
      args: [value, item],
      run,
      expected: () => withPart(current, path, change),
    };
  };

  const choices = value === undefined ? [] : [operation("write", [value], () => value)];
  if (old !== undefined) choices.push(updating("nothing", (same) => same));
  if (value !== undefined && old !== undefined)
    choices.push(updating(typeof value === "object" ? "replace" : "set", () => value));
  if (path.length > 0 && old !== undefined && node.delete) choices.push(operation("delete", [], () => undefined));
  if (typeof old === "number" && node.increment)
    choices.push(
      operation("increment", [2], (n) => n + 2),
      operation("multiply", [3], (n) => n * 3),
    );
  if (typeof old === "string" && node.append) choices.push(operation("append", ["B "], (text) => `${text}B `));
  if (typeof old === "boolean" && node.toggle) choices.push(operation("toggle", [], (flag) => !flag));
  if (Array.isArray(old) && node.pop) {
    choices.push(
      operation("pop", [0], (list) => list.slice(1)),
      operation("trim", [0, 0], (list) => list.slice(0, 1)),
    );
    choices.push(
      updating("reverse", (list) => list.toReversed()),
      updating("shift", (list) => list.slice(1)),
    );
    choices.push(updating("spread", (list) => list.map((one) => (isObject(one) ? { ...one } : one)).reverse()));
    if (item !== undefined) {
      choices.push(
        operation("append", [item], (list) => [...list, item]),
        operation("insert", [0, item], (list) => [item, ...list]),
      );
      choices.push(updating("queue", (list) => [...list.slice(1), item]));
    }
  }
  const other = dice.pick(paths);
  const second = valueFor(other);
  const areApart = path.some((step, i) => other[i] !== undefined && other[i] !== step);
  if (areApart && value !== undefined && second !== undefined) {
    choices.push({
      name: "setMany",
      path,
      other,
      args: [value, second],
      run: (store) => store.setMany({ [nodeAt(store.k, path)]: value, [nodeAt(store.k, other)]: second }),
      expected: () =>
        withPart(
          withPart(current, path, () => value),
          other,
          () => second,
        ),
    });
  }
  return dice.pick(choices) ?? drawOperation(dice, shape, root, current);
}
