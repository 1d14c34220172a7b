import fc from "fast-check";
import { expect, test } from "vitest";
import { formatPath, parsePath } from "../../../runtime/values/path.js";
import { formatShipPath, parseShipPath } from "../../../runtime/values/tree/ship-path.js";
import { awkwardName } from "../../support/json-arbitraries.js";

const anyPath = fc.array(fc.oneof(awkwardName, fc.nat(20)), { maxLength: 4 });

test("a string path reads back as the path that it was made from", () => {
  fc.assert(
    fc.property(anyPath, (path) => {
      expect(parsePath(formatPath("k", path))).toEqual({ name: "k", path });
    }),
    { seed: 1, numRuns: 3000 },
  );
});

test("so does a ship's path, which is why no two ships share a key", () => {
  fc.assert(
    fc.property(anyPath, (path) => {
      expect(parseShipPath(formatShipPath(path))).toEqual(path);
    }),
    { seed: 1, numRuns: 3000 },
  );
});

test("a ship's path is Python's wherever Python's is unambiguous", () => {
  expect(formatShipPath(["a", "x y", "pos[m]", 0, "a.b"])).toBe('.a.x y.pos[m][0]["a.b"]');
});

test.each(["k.", "k..a", "k[", "k[a]", "k[1", 'k["a]', 'k["\\x"]', "k[0]a"])("%s is not a path", (text) => {
  expect(() => parsePath(text)).toThrow("is not a path");
});
