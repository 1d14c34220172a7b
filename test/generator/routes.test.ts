import { cpSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { globSync } from "tinyglobby";
import { expect, test } from "vitest";
import { contractJson } from "../../generator/contract-json/from-model.js";
import { buildContractModel } from "../../generator/contract-model.js";
import { loadDeclarations } from "../../generator/declarations.js";
import { openProject } from "../../generator/project.js";
import { InferredSources } from "../../generator/sources/inferred.js";
import { Programs } from "../../generator/sources/program.js";
import { Unsure } from "../../generator/sources/sources.js";
import { WrittenSources } from "../../generator/sources/written.js";
import { ROOT } from "../support/root.js";
import { IMPORTS, scratchProject } from "./projects.js";
import { CASES, CONFIG, filesOf, routeTaken } from "./route-cases.js";
import { LEAVES, schemaText } from "./schema-texts.js";

// test/package/routes.test.ts has the same cases, with the package as it is installed.

const paths = { "reem-ts": [join(ROOT, "runtime/index.ts")], "reem-ts/schema": [join(ROOT, "schema/index.ts")] };

test.each(CASES)("every route gives the same output for %s", async (name, route, text, schema, files) => {
  const project = scratchProject(filesOf(schema, files, { paths }));
  const taken = await routeTaken({ cwd: project.root, config: CONFIG });
  expect(project.read("generated/types.ts")).toContain(text);
  expect(taken).toBe(name === "ioredis's types" ? "mixed" : route);
});

test.each([
  "reem.config.ts",
  "test/support/contract/reem.config.ts",
  ...globSync("examples/*/reem.config.ts", { cwd: ROOT }),
])("every route gives the committed output of %s", async (config) => {
  await routeTaken({ cwd: ROOT, config }, false);
});

test.each([
  "bench/contract/schema.ts",
  "schema/example/robot.ts",
  "test/generator/hostile-schema.ts",
  "test/released/v1/schema.ts",
  "test/toolchains/projects/contract/schema/links.ts",
])("every route gives the same output for %s", async (file) => {
  const { root, path } = scratchProject({});
  cpSync(join(ROOT, file), path("schema.ts"));
  await routeTaken({ cwd: root, config: { ...CONFIG, python: "contract.py" } });
});

test("the written route agrees with the checker on random schemas, and is sure of most", async () => {
  const seed = Date.now();
  let comments = 0;
  const texts = [...LEAVES, ...fc.sample(schemaText, { seed, numRuns: 300 })];
  const lines = texts.map((text, i) => `export const k${i} = key(${text.replaceAll("#", () => `c${comments++}`)});`);
  const { root } = scratchProject({ "schema.ts": IMPORTS + lines.join("\n") });
  const { files, entries } = await loadDeclarations(await openProject({ cwd: root }));
  const programs = new Programs(files);
  const { program } = programs.own();
  const whole = new InferredSources(programs.whole());

  const sure = entries.filter((entry) => {
    const by = (sources) => {
      const model = buildContractModel({ files, entries: [entry], schemas: [] }, sources);
      return { json: contractJson(model), borrowed: model.borrowed.size };
    };
    try {
      const line = lines[Number(entry.exportName.slice(1))];
      expect(by(new WrittenSources(program)), `seed ${seed}: ${line}`).toEqual(by(whole));
      return true;
    } catch (error) {
      if (error instanceof Unsure) return false;
      throw error;
    }
  });
  expect(sure.length).toBeGreaterThan(entries.length / 2);
});
