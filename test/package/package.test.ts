import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { ROOT } from "../support/compiler.js";
import { startRedis } from "../support/servers/index.js";
import { describeWith } from "../support/servers/suites.js";
import { expectStudioToWork } from "../toolchains/studio.js";
import { EXAMPLE_OUTPUT, Project, packInto, SLOW, succeed } from "./project.js";

const { devDependencies } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));

let workspace: Project;
let tarball: string;

beforeAll(async () => {
  workspace = Project.create();
  tarball = await packInto(workspace);
  await workspace.install(tarball, `zod@${devDependencies.zod}`, `typescript@${devDependencies.typescript}`);
}, SLOW.timeout);

afterAll(() => workspace[Symbol.dispose]());

test("publint and attw pass", SLOW, async () => {
  expect(await succeed(ROOT, "node_modules/.bin/publint", ["--strict", tarball])).toContain("All good");
  await succeed(ROOT, "node_modules/.bin/attw", [tarball, "--profile", "esm-only"]);
});

describe("the entry points", () => {
  const report = `
    const { ValidationError, NDArray } = require("reem-ts");
    let thrown;
    try { require("reem-ts/schema").key(1); } catch (error) { thrown = error; }
    const isSame = async (name) => {
      const imported = await import(name);
      return Object.entries(require(name)).every(([key, value]) => key === "__esModule" || imported[key] === value);
    };
    Promise.all(["", "/schema", "/codegen/v1", "/gateway", "/testing"].map((path) => isSame("reem-ts" + path))).then((same) => {
      const commonJs = /dist.cjs/.test(require.resolve("reem-ts"));
      console.log(JSON.stringify({ commonJs, same, oneError: thrown.constructor === ValidationError }));
    });`;

  test("give one copy to require and import", async () => {
    const result = JSON.parse(await workspace.node(["-e", report]));
    expect(result).toEqual({ commonJs: false, same: [true, true, true, true, true], oneError: true });
  });

  test("share one copy as CommonJS, where require cannot load a module", async () => {
    const result = JSON.parse(await workspace.node(["--no-experimental-require-module", "-e", report]));
    expect(result).toMatchObject({ commonJs: true, oneError: true });
  });

  test("include a CommonJS build for the browser condition, which Jest's jsdom asks for", async () => {
    const flags = ["--no-experimental-require-module", "--conditions=browser"];
    const script = 'require("reem-ts").connect("redis://127.0.0.1:1").catch((error) => console.log(error.name))';
    expect(await workspace.node([...flags, "-e", script])).toBe("UnsupportedError\n");
  });

  test("import nothing of Node's in a browser, and use no import.meta or createRequire anywhere", async () => {
    const bundle = async (platform: "browser" | "node", ...paths: string[]) => {
      const contents = paths.map((path, i) => `export * as entry${i} from "reem-ts${path}";`).join("\n");
      const stdin = { contents, resolveDir: workspace.root };
      const external = ["zod", ...(platform === "node" ? ["ioredis", "testcontainers"] : [])];
      const { outputFiles } = await build({ stdin, platform, external, bundle: true, format: "esm", write: false });
      return outputFiles[0]?.text;
    };
    const forPages = await bundle("browser", "", "/schema", "/codegen/v1");
    expect(forPages).toContain("a page cannot reach Redis");
    expect(forPages).not.toMatch(/import\.meta|createRequire|\bBuffer\.|\bprocess\./);
    const forNode = await bundle("node", "", "/schema", "/codegen/v1", "/gateway", "/testing");
    expect(forNode).toContain("JSON.ARRAPPEND");
    expect(forNode).not.toMatch(/import\.meta|createRequire/);
  });
});

describeWith(["plain"], "the tarball", () => {
  describe.each(["module", "commonjs"])("in a project of type %s", (type) => {
    let user: Project;
    beforeAll(() => {
      user = workspace.member(`a ${type} project`, { type });
    });

    test("init, generate, tsc and the program all work, in memory and on a server", SLOW, async () => {
      await user.bin("reem", ["init"]);
      await user.bin("reem", ["generate"]);
      await user.bin("reem", ["generate", "--check"]);
      await user.bin("tsc", ["--skipLibCheck", "false", "--skipDefaultLibCheck"]);
      await using server = await startRedis("plain");
      expect(await user.bin("tsx", ["reem-example.ts"])).toBe(EXAMPLE_OUTPUT);
      expect(await user.node(["dist/reem-example.js"], { REEM_URL: server.url })).toBe(EXAMPLE_OUTPUT);
      expect(await server.call("EXISTS", "example:robot")).toBe(1);
      // In a CommonJS project, tsx gives this file and the generated code a copy of the package each.
      user.write("module.mts", user.read("reem-example.ts"));
      expect(await user.bin("tsx", ["module.mts"])).toBe(EXAMPLE_OUTPUT);
      await expect(user.bin("reem", ["init"])).rejects.toThrow("reem.config.ts already exists");
    });

    test(
      "two configs in a monorepo, one with bundler resolution and tsconfig paths, need no option",
      SLOW,
      async () => {
        const imports = 'import { key } from "reem-ts/schema";\nimport { z } from "zod";\n';
        const config =
          'import { defineConfig } from "reem-ts/schema";\nexport default defineConfig({ schema: "schema.ts", output: "out" });';
        for (const name of ["a", "b"]) {
          const compilerOptions = {
            strict: true,
            noEmit: true,
            module: "preserve",
            moduleResolution: "bundler",
            paths: { "~/*": ["./lib/*"] },
          };
          user.write(`packages/${name}/tsconfig.json`, { compilerOptions: { ...compilerOptions, skipLibCheck: true } });
          user.write(`packages/${name}/reem.config.ts`, config);
          user.write(
            `packages/${name}/lib/pose.ts`,
            `${imports}export const Pose = z.object({ /** Of ${name}. */ ${name}: z.number().brand<"m">() });`,
          );
          user.write(
            `packages/${name}/schema.ts`,
            `${imports}import { Pose } from "~/pose";\nexport { Pose };\nexport const pose = key(Pose);`,
          );
          user.write(
            `packages/${name}/use.ts`,
            `import type { Pose, Store } from "./out";\nexport const read = (store: Store): Promise<Pose> => store.pose.read();\n// @ts-expect-error\nexport const pose: Pose = { ${name}: 1 };`,
          );
          await user.bin("reem", ["generate", "--config", `packages/${name}/reem.config.ts`]);
        }
        await user.bin("tsc", ["--build", "packages/a", "packages/b"]);
      },
    );

    test("the studio serves its page, with neither preact nor uPlot installed", SLOW, async () => {
      expect(readdirSync(user.modules).filter((name) => /preact|uplot/.test(name))).toEqual([]);
      const project = workspace.member(`studio ${type}`, { type });
      await project.bin("reem", ["init"]);
      await expectStudioToWork(project);
    });

    test("importing it and generated code loads none of the generator's tools", async () => {
      const script =
        'Promise.all([import("reem-ts"), import("./dist/generated/index.js")]).then(() => console.log(Object.keys(require.cache).join("\\n")))';
      const loaded = await user.node(["--input-type=commonjs", "-e", script]);
      expect(loaded).toContain("ioredis");
      expect(loaded).not.toMatch(/ts-morph|handlebars|tsx|esbuild|commander|@redis/);
    });
  });
});
