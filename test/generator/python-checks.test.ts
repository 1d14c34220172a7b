import fc from "fast-check";
import { type Connection, connect, KeyValueStore, type NDArray } from "reem-ts";
import { key, ndarray } from "reem-ts/schema";
import { afterAll, beforeAll, beforeEach, expect, test } from "vitest";
import { z } from "zod";
import { compareContracts } from "../../generator/breaking/entries.js";
import { pythonText } from "../../generator/python/module.js";
import { pythonWarnings } from "../../generator/python/warnings.js";
import { arrayOf } from "../runtime/python/plant.js";
import { type PythonPeer, startPython, startRedis, type TestServer } from "../support/servers/index.js";
import { describeWith } from "../support/servers/suites.js";
import { contractOf } from "./contract-of.js";

const RUNS = { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 300) };
const matching = (source, flags = "") => z.string().regex(new RegExp(source, flags));

/** Each schema, with texts that it accepts or nearly does. */
const FORMATS = [
  [z.iso.datetime(), "2024-02-29T10:00:00Z", "2024-01-01T10:00:00+00:00", "2023-02-29T10:00:00.5Z"],
  [z.iso.datetime({ offset: true, precision: 3 }), "2024-01-01T10:00:00.123+01:00"],
  [z.iso.datetime({ local: true }), "2024-01-01T10:00"],
  [z.iso.date(), "2024-01-31"],
  [z.iso.time({ precision: 0 }), "23:59:59"],
  [z.iso.duration(), "P1Y2DT3.5S", "P2W"],
  [z.email(), "a.b@c.de"],
  [z.email({ pattern: z.regexes.unicodeEmail }), "é@😀"],
  [z.uuid(), "123e4567-e89b-42d3-a456-426614174000"],
  [z.ipv4(), "10.0.0.255"],
  [z.cidrv4(), "10.0.0.0/8"],
  [z.ipv6(), "::ffff:1.2.3.4", "1:2:3:4:5:6:7:8", "1:2:3:4:5:6:7::", "fe80::1%a", "::"],
  [z.cidrv6(), "::1/128", "1::/0"],
  [z.mac(), "00:1a:2b:3c:4d:5e"],
  [z.base64(), "AP8=", "AA==", "AAAA"],
  [z.base64url(), "AP8", "A-_A"],
  [z.creditCard(), "4111 1111 1111 1111"],
  [z.iban(), "DE89370400440532013000"],
  [z.emoji(), "😀", "👍🏽"],
  [z.hostname(), "a.b-c.de"],
  [z.hex(), "0aF"],
  [z.e164(), "+14155550123"],
  [z.ulid(), "01ARZ3NDEKTSV4RRFFQ69G5FAV"],
  [z.stringFormat("ipv6", /^a+$/), "aa"],
  [z.string().lowercase(), "aé"],
  [z.string().startsWith("a.").endsWith("$\n"), "a.\n$\n"],
  [z.string().includes("😀", { position: 2 }), "\n\n😀", "😀😀"],
  [z.string().min(2).max(3), "😀😀", "😀😀😀"],
  [z.templateLiteral(["id-", z.int(), z.enum(["px", "em"]).optional()]), "id-12px"],
  [z.templateLiteral([z.string().max(2), "/", z.boolean()]), "😀/true"],
  [matching("^\\p{L}\\P{Lu}$", "u"), "Éé", "𝒜a"],
  [matching("^\\p{L}$"), "p{L}"],
  [matching("^[\\p{L}--[a-z]]$", "v"), "É"],
  [matching("^(?<q>[\"'])?a\\k<q>$"), "'a'", "a"],
  [matching("^\"\"\"\\\\'''{{x}}$"), "\"\"\"\\'''{{x}}"],
];

const CHARS = [..."aAbkKsS019_-:./=+ Z\n\r\u2028\u00a0\u0085\ufeff\x1cſKéÉİı٣😀𐐀𐐨"];

/** The text, and what one insertion, replacement or deletion makes of it. */
function near(text) {
  const chars = [...text];
  const edits = [...chars, ""].flatMap((_, at) => [
    chars.toSpliced(at, 1),
    ...CHARS.flatMap((char) => [chars.toSpliced(at, 0, char), chars.toSpliced(at, 1, char)]),
  ]);
  return [text, ...edits.map((edited) => edited.join(""))];
}

test("generate names each rule that Python does not check, and no other", () => {
  const schema = z.object({
    checked: z.tuple(FORMATS.map(([format]) => format)),
    url: z.url(),
    tokens: z.array(z.jwt()),
    own: z.stringFormat("even", (text) => text.length % 2 === 0),
    behind: matching("(?<=a+)b"),
    again: matching("(a|b)+\\1"),
    range: z.object({ low: z.number() }).refine(({ low }) => low > 0),
    flag: z.stringbool(),
    one: z.xor([z.string(), z.email()]),
    byUrl: z.record(z.url(), z.int()),
    frames: z.array(z.object({ image: ndarray(), name: z.string().trim().min(1) })),
  });
  const warnings = pythonWarnings(contractOf(schema)).filter((warning) => warning.includes("does not check"));
  expect(warnings.map((warning) => warning.replace(/Python does not check |, (so|which) .*/g, "")).sort()).toEqual([
    "a key of k.byUrl: the format uri",
    "k.again: the pattern /(a|b)+\\1/",
    "k.behind: the pattern /(?<=a+)b/",
    "k.flag: a codec or a pipe",
    "k.frames[*].name: a refinement or an overwrite",
    "k.one: that only one option of z.xor matches",
    "k.own: the format even",
    "k.range: a refinement or an overwrite",
    "k.tokens[*]: the format jwt",
    "k.url: the format uri",
  ]);
});

test("what contract.json says for Python's sake is no change from a file that lacks it", () => {
  const now = contractOf(z.object({ a: z.emoji(), b: z.base64().regex(/^\p{L}/u), c: z.ipv6().optional() }));
  const before = JSON.parse(
    JSON.stringify(now, (name, value) => (/^(unicode|inCode)$/.test(name) ? undefined : value)),
  );
  expect(before).not.toEqual(now);
  expect(compareContracts(before, now)).toEqual(compareContracts(now, now));
});

describeWith(["json", "python"], "the generated Python", () => {
  let server: TestServer;
  let python: PythonPeer;
  let redis: Connection;
  let kv: KeyValueStore;
  beforeAll(async () => {
    server = await startRedis("json");
    [python, redis] = await Promise.all([startPython(server), connect(server.url)]);
    kv = new KeyValueStore(redis);
    await python.run(`
      import json, warnings
      from datetime import datetime, timedelta, timezone
      warnings.simplefilter("error", FutureWarning)
      interface = RedisInterface()
      def load(text):
          global module, store
          module = {"__name__": "contract"}
          exec(text, module)
          store = module["Store"](interface)
      def accepts(export, value):
          try:
              module["_Checker"]({}, reading=False).check(module["_ENTRIES"][export]["rule"], value, export)
              return True
          except module["ContractError"]:
              return False
      one = np.ones(1, "uint8")
    `);
  });
  beforeEach(() => server.call("FLUSHALL"));
  afterAll(async () => {
    await Promise.all([python?.stop(), redis?.close()]);
    await server?.stop();
  });

  const json = (value) => `json.loads(${JSON.stringify(JSON.stringify(value))})`;
  const load = (given) => python.run(`load(${json(pythonText(contractOf(given), "a test", []))})`);

  /** The values on which Python and zod disagree. */
  async function disagreements(cases) {
    await load(Object.fromEntries(cases.map(([schema], i) => [`k${i}`, key(schema)])));
    const values = json(cases.map(([, values]) => values));
    const verdicts = await python.run(`[[accepts(f"k{i}", v) for v in vs] for i, vs in enumerate(${values})]`);
    return cases.flatMap(([schema, values, name = ""], i) =>
      values.filter((value, j) => schema.safeParse(value).success !== verdicts[i][j]).map((value) => [i, name, value]),
    );
  }

  test("refuses a format's near misses before it writes", async () => {
    await load(z.object({ at: z.iso.datetime() }));
    await python.run('store.k.write({"at": "2024-01-01T10:00:00Z"})');
    await expect(python.run("store.k.at_.write(datetime.now(timezone.utc).isoformat())")).rejects.toThrow(
      "k.at: expected string (date-time), got '",
    );
    expect(await kv.get("k")).toEqual({ at: "2024-01-01T10:00:00Z" });
  });

  test("agrees with zod on every format", async () => {
    for (const [schema, text] of FORMATS) expect(schema.safeParse(text).error).toBeUndefined();
    const found = await disagreements(FORMATS.map(([schema, ...texts]) => [schema, texts.flatMap(near)]));
    expect(found.slice(0, 10)).toEqual([]);
  });

  test("agrees with zod on random patterns", { timeout: 600_000 }, async () => {
    const atom = fc.constantFrom(
      ..."a b k S é 😀 𐐀 . \\d \\D \\w \\W \\s \\S [^] [] [^a] [a-z] [^\\W] [😀] \\n \\u212a \\x41 \\cJ \\p{Lu} \\1 \\0".split(
        " ",
      ),
    );
    const count = fc.constantFrom("", "", "", "*", "+", "?", "{2}", "{1,2}", "*?", "{,2}");
    const { pattern } = fc.letrec((tie) => ({
      term: fc.oneof(
        { maxDepth: 2 },
        { weight: 4, arbitrary: fc.tuple(atom, count).map((parts) => parts.join("")) },
        fc.constantFrom("^", "$", "\\b", "\\B"),
        fc
          .tuple(fc.constantFrom("(", "(", "(?:", "(?=", "(?!", "(?<=", "(?<!"), tie("pattern"), count)
          .map(([open, inner, count]) => `${open}${inner})${count}`),
      ),
      pattern: fc
        .array(fc.array(tie("term"), { minLength: 1, maxLength: 3 }), { minLength: 1, maxLength: 2 })
        .map((alternatives) => alternatives.map((terms) => terms.join("")).join("|")),
    }));
    const flags = fc.subarray([..."imsuy"]).map((chosen) => chosen.join(""));
    const texts = fc.sample(fc.string({ unit: fc.constantFrom(...CHARS, ..."aaaabbb"), maxLength: 4 }), {
      ...RUNS,
      numRuns: 300,
    });
    const cases = fc.sample(fc.tuple(pattern, flags, fc.boolean()), RUNS).flatMap(([inner, flags, isWhole]) => {
      // V8 also tries an empty match between the halves of a pair, which the standard does not.
      const source = isWhole ? `^(?:${inner})$` : flags.includes("u") ? `^[^]*?(?:${inner})` : inner;
      try {
        const schema = matching(source, flags);
        return pythonWarnings(contractOf(schema)).length > 0 ? [] : [[schema, texts, `/${source}/${flags}`]];
      } catch (error) {
        if (error instanceof SyntaxError) return [];
        throw error;
      }
    });
    expect(cases.length).toBeGreaterThan(RUNS.numRuns / 3);
    expect((await disagreements(cases)).slice(0, 10)).toEqual([]);
  });

  test("agrees with zod on records' keys and on multiples", async () => {
    const numbers = ["0", "-0", "1.5", "1.50", "0.000001", "0.0000001", "1e-7", "1e+21", "100", "0.10000000000000001"];
    const canonical = z.string().refine((name) => String(Number(name)) === name);
    await load(z.record(z.number(), z.int()));
    const verdicts = await python.run(`[accepts("k", {name: 1}) for name in ${json(numbers)}]`);
    expect(verdicts).toEqual(numbers.map((name) => canonical.safeParse(name).success));
    const found = await disagreements([
      [z.record(z.string().regex(/^a\d$/), z.int()), [{ a1: 1 }, { "a1\n": 1 }, { b: 1 }]],
      [z.looseRecord(z.string().startsWith("n_"), z.int()), [{ n_a: 1, b: "x" }, { n_a: "x" }]],
      [z.number().multipleOf(0.07), [2.03, 0.07000000001, 0.14, 1e-12]],
    ]);
    expect(found).toEqual([]);
  });

  test("refuses repeats in a set or a map, and writes an odd time zone as UTC", async () => {
    await load(z.object({ set: z.set(z.int()).min(2), map: z.map(z.string(), z.int()), when: z.date() }).partial());
    await expect(python.run('store.k.write({"set": [1, 1.0]})')).rejects.toThrow("k.set: a set cannot hold the same");
    await expect(python.run('store.k.write({"map": [("a", 1), ("a", 2)]})')).rejects.toThrow("the same key twice");
    await python.run('store.k.write({"when": datetime(2024, 1, 1, 0, 1, tzinfo=timezone(timedelta(seconds=30)))})');
    expect(await kv.get("k.when")).toBe("2024-01-01T00:00:30+00:00");
  });

  test("writes no member into a parent that is null or an array", async () => {
    await load(z.object({ a: z.object({ x: z.int() }) }).nullable());
    await python.run("store.k.write(None)");
    await expect(python.run('store.k.a.write({"x": 1})')).rejects.toThrow("k is not there; write it first");
    await python.run('store.k.write({"a": {"x": 1}}); KeyValueStore(interface)["k"]["a"] = one');
    await expect(python.run("store.k.a.x.write(2)")).rejects.toThrow("k.a is not there; write it first");
    await expect(python.run("store.k.a.x.read()")).rejects.toThrow("k.a.x is not there");
  });

  test("reads and replaces the root array of REEM's set()", async () => {
    await load(ndarray());
    for (const before of ["pass", 'raw["k"] = {"n": 1}', 'raw["k"] = one * 2']) {
      await server.call("FLUSHALL");
      await python.run(`raw = KeyValueStore(interface); ${before}; raw.set("k", one)`);
      expect([await python.run("store.k.read()"), await python.run('raw.get("k")')]).toEqual([[1], [1]]);
      expect(((await kv.get("k")) as NDArray).toArray()).toEqual([1]);
      await python.run("store.k.write(one * 3)");
      expect([await kv.get("k"), await server.call("EXISTS", "k.")]).toEqual([arrayOf(3), 0]);
    }
  });

  test("shares arrays under names with brackets, and keeps them from a list's", async () => {
    await load(z.object({ "q[0]": ndarray(), q: z.array(z.int()).optional() }));
    await kv.set("k", { "q[0]": arrayOf(2), q: [] });
    expect(await python.run("[store.k.read(), store.k.q.read()]")).toEqual([{ "q[0]": [2], q: [] }, []]);
    await python.run('store.k.write({"q[0]": one}); store.k.q.write([])');
    for (const code of ["store.k.q.write([5])", 'store.k.write({"q[0]": one, "q": [5]})']) {
      await expect(python.run(code)).rejects.toThrow("k.q[0]: Python REEM cannot tell this member from a list's");
    }
    expect(await kv.get("k")).toEqual({ "q[0]": arrayOf(1), q: [] });
  });
});
