import { describe, expect, test } from "vitest";
import { type Comparison, worstOfEachPart } from "../../bench/measure.js";
import { table } from "../../bench/report.js";
import { spreadOf, verdictOn } from "../../bench/spread.js";

const row = (figures: Partial<Comparison>): Comparison => ({
  work: "w",
  against: "a",
  unit: "us",
  ours: 1,
  theirs: 1,
  ...figures,
});
const upTo = (count: number) => Array.from({ length: count }, (_, i) => count - i);

describe("the spread of a ratio", () => {
  test.each([
    [4, undefined],
    [5, [1, 5]],
    [7, [1, 7]],
    [9, [2, 8]],
    [15, [4, 12]],
  ])("of %i rounds lies between the ranks that the sign test gives", (count, interval) => {
    expect(spreadOf(row({ ours: upTo(count) })).interval).toEqual(interval);
  });

  test("is not widened by what slows both sides of a round", () => {
    const spread = spreadOf(row({ ours: [2, 20, 4, 200, 6], theirs: [1, 10, 2, 100, 3] }));
    expect(spread).toEqual({ ratio: 2, interval: [2, 2] });
  });

  test("needs the rounds to pair up", () => {
    expect(() => spreadOf(row({ ours: upTo(5), theirs: upTo(6) }))).toThrow("different numbers of rounds");
  });

  test("of one run in parts ends at the run's worst", () => {
    expect(spreadOf(row({ ours: worstOfEachPart(upTo(52)) })).interval?.[1]).toBe(52);
  });
});

test.each<[Partial<Comparison>, string]>([
  [{ ours: upTo(5), target: 5 }, "met"],
  [{ ours: upTo(5), target: 4 }, "unsure"],
  [{ ours: upTo(5), target: 0.9 }, "missed"],
  [{ ours: upTo(3), target: 100 }, "unsure"],
  [{ ours: 1, target: 100 }, "unsure"],
  [{ ours: 1, unit: "commands", target: 1 }, "met"],
  [{ ours: 2, unit: "commands", target: 1 }, "missed"],
])("%j is %s", (figures, verdict) => {
  expect(verdictOn(row(figures))).toBe(verdict);
});

test("the table shows the spread, and marks a row that it leaves in doubt", () => {
  expect(table([row({ ours: upTo(5), target: 4 })])).toContain("| 3.00 | 1.00 to 5.00 | 4, **unsure** |");
});
