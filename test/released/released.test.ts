import { readFileSync } from "node:fs";
import { connect } from "reem-ts";
import { expect, test } from "vitest";
import { startRedis } from "../support/servers/index.js";
import { describeWith } from "../support/servers/suites.js";
import { restore } from "./dump.js";
import { readAndChange } from "./v1/program.js";

// v1/ holds a schema, the code that release 1 generated from it, a program, and the data that it stored. Nothing in it
// may be edited or generated again: every later release must compile it, run it and open its data as it is.

for (const [stored, kind] of [
  ["plain", "plain"],
  ["plain", "json"],
  ["json", "json"],
] as const) {
  describeWith([kind], `release 1's ${stored} data, on ${kind}`, () => {
    test("opens whole and can be changed, by release 1's generated code", async () => {
      await using server = await startRedis(kind);
      await using redis = await connect(server.url);
      await restore(server, JSON.parse(readFileSync(new URL(`v1/stored-${stored}.json`, import.meta.url), "utf8")));
      await expect(readAndChange(redis)).resolves.toBeUndefined();
    });
  });
}
