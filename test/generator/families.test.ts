import type { ContractError } from "reem-ts/generator";
import { channel, key } from "reem-ts/schema";
import { expect, test } from "vitest";
import { z } from "zod";
import { parseContract } from "../../generator/contract-json/format.js";
import { markdownText } from "../../generator/markdown.js";
import { contractOf } from "./contract-of.js";
import { IMPORTS, scratchProject } from "./projects.js";

const SAME = `type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
  declare function is<T>(): <U>(value: U, ...wrong: Same<T, U> extends true ? [] : [never]) => void;`;

test("a fleet's program compiles, with each parameter of its own type, and wrong ones do not", async () => {
  const project = scratchProject({
    "schema.ts": `${IMPORTS}
      export const RobotId = z.string().regex(/^r\\d+$/).brand("RobotId");
      export const Side = z.enum(["left", "right"]);
      export class Serial { digits = ""; }
      const serial = z.codec(z.string(), z.instanceof(Serial), { decode: (digits) => ({ digits }), encode: (s) => s.digits });
      export const status = channel(z.object({ battery: z.number() }), { name: "status:{id}", params: { id: RobotId }, ttlMs: 2000 });
      export const drive = channel(z.object({ speed: z.number() }), { name: "drive:{id}", ttlMs: 300 });
      export const job = channel(z.string(), { history: 10 });
      export const arm = key(z.object({ angle: z.number() }), {
        name: "arm:{id}:{side}:{n}:{free}",
        params: { id: RobotId.max(9), side: Side, n: z.int() },
      });
      export const part = key(z.int(), { name: "part:{serial}:{bin}", params: { serial, bin: z.string().brand("Bin") } });
      export const odd = channel(z.object({ delete: z.int(), read: z.object({ a: z.int() }) }));`,
  });
  await project.generate();
  const program = `${SAME}
    import type { Serial } from "./schema.js";
    declare const id: g.RobotId;
    declare const saved: string | undefined;
    is<{ id: g.RobotId }[]>()(await subscriber.status.list());
    is<number>()(await subscriber.status({ id }).battery.read());
    is<boolean>()(await publisher.status({ id }).delete());
    await using fleet = await subscriber.status.all.listen(
      (data, updatedPath, { params, missed }) => [is<g.Status>()(data), is<g.RobotId>()(params.id), updatedPath, missed],
      { onGone: ({ params, reason }) => [is<g.RobotId>()(params.id), is<"expired" | "deleted">()(reason)] },
    );
    is<g.Status[]>()(fleet.value().map(({ data }) => data));
    is<g.Status | undefined>()(fleet.get({ id }));
    await subscriber.drive({ id }).listen(({ speed }) => speed, { onGone: () => {} });
    await subscriber.job.listen((_, __, { position }) => is<string>()(position), { after: saved });

    is<{ id: g.RobotId; side: g.Side; n: number; free: string }[]>()(await store.arm.list());
    is<number>()(await store.arm({ id, side: "left", n: 1, free: 2 }).angle.read());
    is<number>()(await store.get("arm:r1:left:1:x.angle"));
    const part = (await store.part.list())[0]!;
    is<Serial>()(part.serial);
    store.part(part);
    // @ts-expect-error
    store.part({ ...part, bin: "unbranded" });
    // @ts-expect-error
    store.arm({ id, side: "up", n: 1, free: 2 });
    // @ts-expect-error
    store.get("arm:r1:left:1:x.angel");
    // @ts-expect-error
    fleet.get({ id: "r1" });

    await publisher.odd.at("delete").publish(1);
    is<boolean>()(await publisher.odd.delete());
    is<number>()(await subscriber.odd.delete.read());
    is<{ a: number }>()({ ...(await subscriber.odd.read.read()) });`;
  expect(project.errors(program)).toEqual([]);
  expect(project.read("generated/store.ts")).toContain(
    "{ id: types.RobotId; side: types.Side; n: number; free: string }",
  );
  expect(project.read("generated/types.ts")).not.toContain("@deprecated");
});

test("a parameter that cannot be part of a name stops generation", async () => {
  const cases = [
    ["z.object({})", "must be stored as a non-empty string or a number, and this may be an object"],
    ["z.boolean()", "this may be a boolean"],
    ["z.date()", "this may be a date"],
    ["z.unknown()", "this may be anything"],
    ["z.string().nullable()", "this may be null"],
    ['z.enum(["a", ""])', 'this may be ""'],
    ['z.enum(["v1.2"])', 'it may be "v1.2", and a name with that in it holds "."'],
    ["z.string().optional()", "it is optional"],
    ["z.int().default(1)", "it has a default"],
    ["z.int().catch(1)", "it has a catch"],
    ["z.string().transform(Number)", "a transform runs one way"],
    ["z.string().refine(async () => true)", "an async refinement"],
  ];
  const lines = cases.map(
    ([id], i) => `export const k${i + 10} = key(z.int(), { name: "${i}:{id}", params: { id: ${id} } });`,
  );
  const error: ContractError = await scratchProject({ "schema.ts": IMPORTS + lines.join("\n") })
    .generate()
    .catch((error) => error);
  expect(error.problems).toEqual(cases.map(([, text]) => expect.stringContaining(text)));
  expect(error.problems[0]).toMatch(/^k10 \(schema.ts\): params.id: /);
});

const Id = z.string().min(2);
const fleet = contractOf({
  Id,
  status: channel(z.int(), { name: "status:{id}:{n}:{free}", params: { n: z.int().min(0), id: Id }, ttlMs: 2000 }),
  news: channel(z.int()),
  plain: key(z.int(), { name: "plain:{id}", params: {} }),
});

test("contract.json has params and ttlMs only where they are declared", () => {
  expect(fleet.entries.status).toMatchObject({
    params: { id: { $ref: "#/$defs/Id" }, n: { type: "integer", minimum: 0 } },
    ttlMs: 2000,
  });
  expect(Object.keys(fleet.entries.plain)).toEqual(["kind", "name", "schema"]);
});

test.each([{ ttlMs: "soon" }, { params: { id: { $ref: "#/$defs/Lost" } } }])(
  "a contract.json with %j is damaged",
  (damage) => {
    const text = JSON.stringify({ ...fleet, entries: { status: { ...fleet.entries.status, ...damage } } });
    expect(() => parseContract(text, "old.json")).toThrow(/^old.json is not a contract: entries.status/);
  },
);

test("the Markdown has columns for them only in a table that uses them", () => {
  expect(markdownText(fleet, "").split("\n")).toEqual(
    expect.arrayContaining([
      "| Redis name | In code | Holds | Description |",
      "| Redis name | Parameters | In code | Holds | History | Expires | Description |",
      "|---|---|---|---|---|---|---|",
      "| `news` |  | `news` | [News](#news) | 0 | never |  |",
      "| `status:{id}:{n}:{free}` | `id`: [Id](#id)<br>`n`: `integer` (`>= 0`) | `status` | [Status](#status) | 0 | 2000 ms after a publish |  |",
    ]),
  );
});
