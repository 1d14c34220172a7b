import { constants } from "node:buffer";
import { JsonClient, LimitError } from "reem-ts";
import { expect, test } from "vitest";
import { parseSnapshot } from "../../../../runtime/backends/redis/replies.js";
import { programArgs } from "../../../support/processes/bundles.js";
import { run } from "../../../support/processes/run.js";
import { ALL, onBackends, type Sandbox } from "../../conformance/backends.js";
import { JSON_CLIENT_INPUTS, STORE_INPUTS } from "./inputs.js";

const MiB = 2 ** 20;

async function expectRefusals({ target, prefix, keys }: Sandbox, names: string[]) {
  const program = ["--max-old-space-size=1024", ...programArgs("test/runtime/values/limits/main.ts")];
  const { stdout, code } = await run(process.execPath, [...program, JSON.stringify(target), prefix, ...names]);
  expect(stdout.trim().split("\n")).toEqual(names.map((name) => `${name}: LimitError`));
  expect(code).toBe(0);
  expect(await keys()).toEqual([]);
}

// The client refuses these, with the same code for every kind of server.
onBackends(["memory", "json"], "past a limit, in a heap of 1 GiB", ({ kind, open }) => {
  const names = Object.keys(STORE_INPUTS);
  const values = names.filter((name) => name.startsWith("set:"));
  const others = names.filter((name) => !values.includes(name));

  test("a value is a LimitError", async () => expectRefusals(await open(), values));
  test("any other call is a LimitError", async () => expectRefusals(await open(), others));
  if (kind === "json")
    test("so it is for JsonClient", async () => expectRefusals(await open(), Object.keys(JSON_CLIENT_INPUTS)));
});

onBackends(["plain", "cluster"], "past a limit, in a heap of 1 GiB", ({ open }) => {
  test("a value is a LimitError", async () =>
    expectRefusals(await open(), ["set: 70 MiB of quotes", "set: 600 strings of 1 MiB", "a list's append"]));
});

onBackends(ALL, "within the limits", ({ kind, open }) => {
  test("ten million escapes beside a long run of digits are read back", async () => {
    const { kv, redis } = await open({ timeoutMs: 50_000 });
    const value = { text: "a\n".repeat(10_000_000), id: "1234567890123456", big: 2n ** 60n };
    await kv.set("k", value);
    const found = (await kv.get("k")) as typeof value;
    expect({ ...found, text: found.text === value.text }).toEqual({ ...value, text: true });
    if (kind === "json") expect(((await new JsonClient(redis).get("k")) as typeof value).big).toBe(value.big);
  });

  test.each(["xy", "x."])("bytes under a name of five million %j are read back", async (part) => {
    const { kv } = await open({ timeoutMs: 50_000 });
    const name = part.repeat(5_000_000);
    await kv.set("k", { [name]: [Uint8Array.of(7)] });
    expect(((await kv.get("k")) as Record<string, unknown>)[name]).toEqual([Uint8Array.of(7)]);
  });

  test("twenty million digits in a row are read back", async () => {
    const { kv } = await open({ timeoutMs: 50_000 });
    const digits = `${"1".repeat(20_000_000)}.`;
    await kv.set("k", [digits]);
    expect(((await kv.get("k")) as string[])[0] === digits).toBe(true);
  });
});

onBackends(["memory"], "at the limit", ({ open }) => {
  test("a value of exactly 64 MiB is taken, and one byte more is not", async () => {
    const { kv } = await open();
    const around = (length: number) => ({ a: [1, null, {}, [], `:"[\n\u0001é語😀${"x".repeat(length)}`], 'b"': true });
    const room = 64 * MiB - (await kv.explain("k", around(0))).jsonBytes;
    await kv.set("k", around(room));
    await expect(kv.set("k", around(room + 1))).rejects.toThrow(LimitError);
  });

  test("a list that has grown past the limit can still be cut down by an update", async () => {
    const { kv } = await open();
    const text = "x".repeat(40 * MiB);
    await kv.set("k", [text, "last"]);
    await kv.at("k").insert(0, text);
    await kv.at("k").update((list) => (list as string[]).slice(2));
    expect(await kv.get("k")).toEqual(["last"]);
  });

  test("a string does not grow past what can be read", async () => {
    const { kv, store } = await open();
    await kv.set("robot", { name: "" });
    const text = "x".repeat(60 * MiB);
    for (let i = 0; i < 4; i++) await store.robot.name.append(text);
    await expect(store.robot.name.append(text)).rejects.toThrow(LimitError);
    expect(await store.robot.name.length()).toBe(240 * MiB);
  });
});

onBackends(["plain"], "at the limit", ({ open }) => {
  test("a string does not grow past what can be read", async () => {
    const { store, raw } = await open({ timeoutMs: 50_000 });
    // With the ending that marks it as tidy, which spares the server a scan.
    const length = await raw("APPEND", ["robot"], `{"name":"${"x".repeat(256 * MiB)}"}\t \t\t \n`);
    await expect(store.robot.name.append("x")).rejects.toThrow(LimitError);
    expect(await raw("STRLEN", ["robot"])).toBe(length);
  });
});

test("a document that has outgrown a JavaScript string is a LimitError to read whole", () => {
  const reply = Buffer.alloc(constants.MAX_STRING_LENGTH + 1);
  expect(() => parseSnapshot(reply, { name: "k", path: [] })).toThrow(LimitError);
});
