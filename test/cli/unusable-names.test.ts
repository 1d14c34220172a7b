import { expect, test } from "vitest";
import { NamePattern } from "../../cli/data/names.js";
import { Session } from "../../cli/data/session.js";
import { infer } from "../../cli/infer/infer.js";
import { listNames } from "../../cli/ls/list.js";
import { verify } from "../../cli/verify/verify.js";
import { onBackends, SERVERS } from "../runtime/conformance/backends.js";
import { arrayOf, plantKey } from "../runtime/python/plant.js";
import { contract } from "../support/contract/generated/entries.js";

onBackends(SERVERS, "documents whose names cannot be used", ({ open }) => {
  test("are named by ls, infer and verify, and nothing else is", async () => {
    const sandbox = await open();
    const { kv, plant, raw, publisher } = sandbox;
    await kv.set("l", [arrayOf(1), arrayOf(2)]);
    await kv.set("foo", { a: { img: arrayOf(1) } });
    await publisher.command.publish({ speed: 1 });
    // A ship of a team's own may be JSON too.
    await raw("DEL", ["l", "[1]"]);
    await plant(["l", "[1]"], '{"own":1}');
    await raw("SET", ["session.7"], "opaque");
    await plantKey(sandbox, "arm[0]", { n: 1 }, { ".img": 1 });
    await plantKey(sandbox, "depth[0]", undefined, { ".": 1 });
    for (const name of ["foo.b", "l[2]", "x*", "y&&&&z"]) await plant([name], '{"n":1}');

    const leftOut = Object.entries({
      "arm[0]": "[",
      "depth[0]": "[",
      "foo.b": ".",
      "l[2]": "[",
      "x*": "*",
      "y&&&&z": "&&&&",
    }).map(([name, mark]) => ({ name, reason: `its name holds "${mark}", which the stored format reserves` }));
    const session = new Session(sandbox.redis, contract);
    const pattern = new NamePattern();
    const rows = (await listNames(session, pattern)).filter(({ type }) => type === "unreadable");
    expect(rows.map(({ path, summary }) => [path, summary])).toEqual(
      leftOut.map((l) => [l.name, `left out: ${l.reason}`]),
    );
    expect((await verify(session, pattern)).leftOut).toEqual(leftOut);
    expect((await verify(session, new NamePattern("arm*"))).leftOut).toEqual(leftOut.slice(0, 1));
    const inferred = await infer(session.engine, { pattern, listenMs: 0 });
    expect(inferred.leftOut).toEqual(expect.arrayContaining(leftOut));
    expect(inferred.source).toContain('"arm[0]" is left out: its name holds "["');
  });
});
