import fc from "fast-check";
import { connect, NDArray } from "reem-ts";
import { expect, test } from "vitest";
import { Session, targetOf } from "../../cli/data/session.js";
import { Descriptions } from "../../cli/studio/descriptions.js";
import { expressionFor } from "../../cli/studio/expression.js";
import { partOf } from "../../studio/arrays/part.js";
import { KEPT_MS, Trace } from "../../studio/chart/trace.js";
import { compile } from "../support/compiler.js";
import { CONTRACT } from "./rig.js";

test("a path copied as TypeScript compiles against the generated classes", async () => {
  const expressions = {
    "robot.pose.x": "store.robot.pose.x",
    'robot.tools["a.b"][2]': 'store.robot.tools.at("a.b").at(2)',
    "robot.read": 'store.robot.at("read")',
    'robot["top speed"]': 'store.robot["top speed"]',
    "arm:7.angle": "store.arm({ id: 7 as ArmId }).angle",
    'beat:a"b.n': 'subscriber.beat({ id: "a\\"b" }).n',
    "robot.extra": 'new KeyValueStore(redis).at("robot").at("extra")',
    "other[0]": 'new KeyValueStore(redis).at("other").at(0)',
  };
  const descriptions = await Descriptions.load({ config: CONTRACT[1] });
  await using redis = await connect("memory://");
  const session = new Session(redis, descriptions.contract);
  expect(Object.keys(expressions).map((path) => expressionFor(session, descriptions, targetOf(path)))).toEqual(
    Object.values(expressions),
  );

  const program = `
    import { type Connection, KeyValueStore } from "reem-ts";
    import type { ArmId, Store, Subscriber } from "./contract/generated/index.js";
    declare const redis: Connection, store: Store, subscriber: Subscriber;
    ${Object.values(expressions)
      .map((expression) => `${expression}.read();`)
      .join("\n")}`;
  expect(compile({ "test/studio/copied.ts": program }).errors("test/studio/copied.ts")).toEqual([]);
});

test("a cut has the elements that its ranges name, as far as the array goes", () => {
  const axis = fc.tuple(fc.nat(5), fc.tuple(fc.nat(6), fc.nat(6), fc.integer({ min: 1, max: 3 })));
  fc.assert(
    fc.property(fc.array(axis, { maxLength: 3 }), (axes) => {
      const array = NDArray.zeros(
        "int16",
        axes.map(([length]) => length),
      );
      for (let i = 0; i < array.data.length; i++) array.data[i] = 257 * i;
      const ranges = axes.map(([, range]) => range);
      const pick = (nested, [range, ...rest]) =>
        range
          ? nested
              .slice(range[0])
              .filter((_, i) => i % range[2] === 0)
              .slice(0, range[1])
              .map((item) => pick(item, rest))
          : nested;
      expect([...partOf(array, { kind: "cut", ranges }).data]).toEqual([pick(array.toArray(), ranges)].flat(3));
    }),
    { seed: 1, numRuns: 300 },
  );
});

test("a trace holds its value between updates, keeps a spike and a gap in a burst, and forgets what is old", () => {
  const trace = new Trace();
  trace.add(100, 1);
  for (let i = 0; i < 1000; i++) trace.add(300 + i / 100, i === 400 ? 50 : i === 600 ? -50 : 2 + (i % 2));
  trace.add(550, NaN);
  expect(trace.sample(0, 100, 7)).toEqual([null, null, 1, 1, 1, 1, 50, -50, 3, 3, null, null, null, null]);

  for (let time = 1000; time < 2 * KEPT_MS; time += 1000) trace.add(time, time);
  expect([trace.sample(0, 10_000, 1), trace.sample(KEPT_MS, 1000, 1)]).toEqual([
    [null, null],
    [KEPT_MS, KEPT_MS],
  ]);
});
