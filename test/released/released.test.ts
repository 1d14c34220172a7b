import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { connect } from "reem-ts";
import { expect, test } from "vitest";
import { run } from "../support/processes/run.js";
import { ROOT } from "../support/root.js";
import { pythonPath, REEM_PORT_SCRIPT, startRedis } from "../support/servers/index.js";
import { describeWith } from "../support/servers/suites.js";
import { converse } from "./conversation.js";
import { restore } from "./dump.js";
import * as release1 from "./v1/program.js";
import { calls } from "./v2/calls.js";
import { Subscriber } from "./v2/generated/index.js";
import * as release2 from "./v2/program.js";

// v1/ and v2/ each hold a schema, the code that a release generated from it, a program, and the data that it stored. v2/
// also has a Python module, and a conversation with a gateway. Nothing in them may be edited or generated again: every
// later release must compile it, run it, open its data and give its answers.

const pathOf = (file: string) => fileURLToPath(new URL(file, import.meta.url));
const recorded = (file: string) => JSON.parse(readFileSync(pathOf(file), "utf8"));

for (const [release, { readAndChange }] of Object.entries({ 1: release1, 2: release2 })) {
  for (const [stored, kind] of [
    ["plain", "plain"],
    ["plain", "json"],
    ["json", "json"],
  ] as const) {
    describeWith([kind], `release ${release}'s ${stored} data, on ${kind}`, () => {
      test(`opens whole and can be changed, by release ${release}'s generated code`, async () => {
        await using server = await startRedis(kind);
        await using redis = await connect(server.url);
        await restore(server, recorded(`v${release}/stored-${stored}.json`));
        await expect(readAndChange(redis)).resolves.toBeUndefined();
      });
    });
  }
}

describeWith(["plain"], "a client of release 2's gateway protocol", () => {
  test("gets the answers that it got then, to which members may have been added", async () => {
    await using server = await startRedis("plain");
    await using redis = await connect(server.url);
    await restore(server, recorded("v2/stored-plain.json"));
    await using gateway = await release2.serve(redis);
    expect(await converse(gateway.url, calls)).toMatchObject(recorded("v2/gateway.json"));
  });
});

describeWith(["json", "python"], "release 2's Python module", () => {
  test("reads that release's data, and is heard by this release", async () => {
    await using server = await startRedis("json");
    await using redis = await connect(server.url);
    await restore(server, recorded("v2/stored-json.json"));
    await using job = await new Subscriber(redis).job.listen();
    const args = [REEM_PORT_SCRIPT, String(server.port), pathOf("v2/program.py")];
    expect(await run(await pythonPath(), args, ROOT)).toMatchObject({ code: 0, stderr: "" });
    await expect.poll(() => job.value()).toEqual({ step: 4 });
  });
});
