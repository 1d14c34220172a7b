import fc from "fast-check";
import { NDArray, type ReemError } from "reem-ts";
import { expect, test } from "vitest";
import { Note } from "../../support/contract/ships.js";
import { awkwardName, awkwardNumber, awkwardText } from "../../support/json-arbitraries.js";
import { ALL, onBackends } from "./backends.js";

// Random operations, run on each backend and on a model that knows nothing of the runtime: plain values, changed in
// place. `NotFoundError` and `ValidationError` stand for the errors of those names.

type Step = string | number;
type Container = Record<Step, unknown>;

const ship = fc.oneof(
  fc.array(fc.integer({ min: -9, max: 9 }), { maxLength: 3 }).map((numbers) => NDArray.from(numbers, "int16")),
  fc.nat(255).map((byte) => Buffer.alloc(byte % 8 === 0 ? 17_000 : 2, byte)),
  awkwardText.map((text) => new Note(text)),
);

const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    awkwardNumber,
    awkwardText,
    fc.constantFrom(null, true, false, 2n ** 60n),
    ship,
    tie("list"),
    tie("object"),
    tie("list"),
    tie("object"),
  ),
  list: fc.array(tie("value"), { maxLength: 4 }),
  object: fc.array(fc.tuple(awkwardName, tie("value")), { maxLength: 4 }).map(Object.fromEntries),
}));

const index = fc.integer({ min: -5, max: 5 });

const call = fc.oneof(
  {
    weight: 4,
    arbitrary: fc.tuple(fc.constant("write"), value, fc.constantFrom({}, {}, { ifAbsent: true }, { ifPresent: true })),
  },
  fc.tuple(fc.constantFrom("read", "delete", "exists", "toggle", "length", "keys", "wrap")),
  fc.tuple(fc.constantFrom("read", "delete", "exists", "toggle", "length", "keys", "wrap")),
  fc.tuple(fc.constantFrom("increment", "multiply"), awkwardNumber),
  fc.tuple(fc.constant("append"), fc.oneof(awkwardText, value)),
  fc.tuple(fc.constant("insert"), index, value, value),
  fc.tuple(fc.constant("trim"), index, index),
  fc.tuple(fc.constant("pop"), index),
) as fc.Arbitrary<[string, ...unknown[]]>;

/** `pick` chooses among the paths that exist and suit the call, and `beyond` may add a step that does not. */
const operation = fc.record({
  call,
  pick: fc.nat(),
  beyond: fc.option(fc.oneof(awkwardName, index), { freq: 2, nil: undefined }),
  suited: fc.nat(4),
});

const isObject = (v: unknown): v is Container =>
  typeof v === "object" && v !== null && Object.getPrototypeOf(v) === Object.prototype;

function copy(v: unknown): unknown {
  if (Array.isArray(v)) return v.map(copy);
  return isObject(v) ? Object.fromEntries(Object.entries(v).map(([name, member]) => [name, copy(member)])) : v;
}

function everyPath(v: unknown, path: Step[] = []): [Step[], unknown][] {
  const parts = Array.isArray(v)
    ? v.map((item, i) => [i % 2 ? i - v.length : i, item] as const)
    : isObject(v)
      ? Object.entries(v)
      : [];
  return [[path, v], ...parts.flatMap(([step, part]) => everyPath(part, [...path, step]))];
}

function childOf(v: unknown, step: Step): unknown {
  if (typeof step === "number") return Array.isArray(v) ? v.at(step) : undefined;
  return isObject(v) && Object.hasOwn(v, step) ? v[step] : undefined;
}

const SUITS: Record<string, (v: unknown) => boolean> = {
  increment: (v) => typeof v === "number",
  multiply: (v) => typeof v === "number",
  toggle: (v) => typeof v === "boolean",
  append: (v) => typeof v === "string" || Array.isArray(v),
  insert: Array.isArray,
  trim: Array.isArray,
  pop: Array.isArray,
  keys: isObject,
};

function runOnModel(top: Container, path: Step[], [name, ...args]: [string, ...unknown[]]): unknown {
  const steps = ["k", ...path];
  const parent = steps.slice(0, -1).reduce(childOf, top) as Container;
  const step = steps.at(-1) as Step;
  const old = childOf(parent, step);
  const put = <T>(next: T): T => {
    const at = Array.isArray(parent) && +step < 0 ? parent.length + +step : step;
    Object.defineProperty(parent, at, { value: next, enumerable: true, writable: true, configurable: true });
    return next;
  };
  const [a, b, c] = args as [never, never, never];

  if (name === "exists") return old !== undefined;
  if (name === "delete") {
    if (old !== undefined) Array.isArray(parent) ? parent.splice(+step, 1) : delete parent[step];
    return old !== undefined;
  }
  if (name === "write") {
    const { ifAbsent, ifPresent } = b as { ifAbsent?: boolean; ifPresent?: boolean };
    if (old === undefined ? ifPresent : ifAbsent) return false;
    if (old === undefined && !(isObject(parent) && typeof step === "string")) return "NotFoundError";
    put(copy(a));
    return true;
  }
  if (old === undefined) return "NotFoundError";
  if (name === "read") return copy(old);
  if (name === "wrap") return copy(put([old]));
  if (name === "length") return typeof old === "string" || Array.isArray(old) ? old.length : "ValidationError";
  if (!SUITS[name]?.(old)) return "ValidationError";
  if (name === "keys") return Object.keys(old as object).sort();
  if (name === "toggle") return put(!old);
  if (typeof old === "number") {
    const result = name === "increment" ? old + a : old * a;
    return Number.isFinite(result) ? put(result) : "ValidationError";
  }
  if (typeof old === "string") return typeof a === "string" ? put(old + a).length : "ValidationError";

  const list = old as unknown[];
  if (name === "append") return list.push(copy(a));
  if (name === "pop") return list.at(a) === undefined ? undefined : list.splice(a, 1)[0];
  if (name === "trim")
    return put(list.filter((_, i) => i >= (a < 0 ? list.length + a : a) && i <= (b < 0 ? list.length + b : b))).length;
  if (Math.abs(a) > list.length) return "NotFoundError";
  list.splice(a, 0, copy(b), copy(c));
  return list.length;
}

onBackends(ALL, "random operations", ({ open }) => {
  test("agree with a simple model, and deleting the root leaves no key", { timeout: 240_000 }, async () => {
    const { kv, keys } = await open();
    const property = fc.asyncProperty(
      value,
      fc.array(operation, { minLength: 10, maxLength: 25 }),
      async (start, operations) => {
        const top: Container = { k: copy(start) };
        await kv.set("k", start);
        for (const { call, pick, beyond, suited } of operations) {
          const [name, ...args] = call;
          const all = everyPath(top.k);
          const fitting = suited > 0 ? all.filter(([, v]) => SUITS[name]?.(v)) : [];
          const [found] = (fitting[pick % fitting.length] ?? all[pick % all.length]) as [Step[], unknown];
          const path = beyond === undefined || fitting.length > 0 ? found : [...found, beyond];

          const node = path.reduce((at, step) => at.at(step), kv.at("k"));
          const result =
            name === "wrap" ? node.update((old) => [old]) : Reflect.apply(node[name as "read"], node, args);
          const outcome = await result.catch((error: ReemError) => error.name);
          expect({ path, call, outcome }).toEqual({ path, call, outcome: runOnModel(top, path, call) });
          expect(await kv.get("k", { fallback: undefined })).toEqual(top.k);
        }
        await kv.at("k").delete();
        expect(await keys()).toEqual([]);
      },
    );
    await fc.assert(property, {
      seed: Number(process.env.SEED ?? 20_260_101),
      numRuns: Number(process.env.RUNS ?? 150),
    });
  });
});
