import fc from "fast-check";

const unit = fc.constantFrom(..."ab0 .:,\"'\\/[]{}*$%?@-\n\t\0\x7fé€😀\u2028", "u0041", "[0]", '["', '":', "&&&&");

/** Text made of whatever means something to JSON, JSONPath, Lua patterns, globs or our key names. */
export const awkwardText: fc.Arbitrary<string> = fc.string({ unit, maxLength: 4 });

/** Mostly from a small set, so that the same name turns up at several depths. */
export const awkwardName: fc.Arbitrary<string> = fc.oneof(
  fc.constantFrom("a", "b", "ab", "a.b", "", "__proto__"),
  awkwardText,
);

export const awkwardNumber: fc.Arbitrary<number> = fc.oneof(
  fc.integer({ min: -3, max: 3 }),
  fc.constantFrom(-0, 0.1, 1734567890.123456, 2 ** 53 - 1, 2 ** 53, 1e21, 1e-7, 1e308),
  fc.double({ noNaN: true, noDefaultInfinity: true }),
);
