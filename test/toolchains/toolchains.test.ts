import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { Project, packInto, SLOW, succeed } from "../package/project.js";
import { describeInChromium } from "../support/chromium.js";
import { ROOT } from "../support/compiler.js";
import { startRedis } from "../support/servers/index.js";
import { sourceOf } from "../support/servers/provision.js";
import { describeWith } from "../support/servers/suites.js";
import { outputOf } from "./chromium.js";
import exercised from "./projects/contract/exercised.json";
import { serve } from "./serve.js";
import versions from "./versions.json";

// Each folder in projects/ is a user's project for one toolchain. They are in one suite so as to share one install.

let workspace: Project;

beforeAll(async () => {
  workspace = Project.create({ dependencies: versions });
  await workspace.install(await packInto(workspace));
}, SLOW.timeout);

afterAll(() => workspace[Symbol.dispose]());

/** One of projects/, with the example contract and the code that the installed `reem` generates from it. */
async function generated(name: string, manifest: object = {}, folders = [name]) {
  const project = workspace.member(name, manifest);
  for (const folder of ["contract", ...folders]) project.copy(join(import.meta.dirname, "projects", folder));
  project.copy(join(ROOT, "schema/example"), "schema");
  await project.bin("reem", ["generate"]);
  return project;
}

describe("a Vite page", SLOW, () => {
  let project: Project;
  beforeAll(async () => {
    project = await generated("vite", { type: "module" });
  }, SLOW.timeout);

  test.each([
    ["by default", []],
    ["without skipLibCheck", ["--skipLibCheck", "false"]],
    ["under the browser condition", ["--customConditions", "browser"]],
    ["under the browser condition, without skipLibCheck", ["--customConditions", "browser", "--skipLibCheck", "false"]],
  ])("compiles, with Vue and with none of Node's types, %s", async (_, flags) => {
    const files = await project.bin("tsc", ["--listFiles", ...flags]);
    expect(files).toContain("src/no-node.ts");
    expect(files).not.toContain("@types/node");
  });

  describeInChromium("in Chromium", () => {
    test.each(["preview", "dev"])("runs on memory://, under vite %s", async (command) => {
      if (command === "preview") await project.bin("vite", ["build"], { NODE_ENV: "production" });
      await using site = await serve(project, "vite", [command, "--host", "127.0.0.1", "--strictPort"], "/");
      expect(await outputOf(site.url)).toEqual({
        exercised,
        vue: {
          wrapped: [true, true, true],
          angles: [2, 2],
          array: [0, 4],
          mirror: { value: { speed: 3 }, live: true },
          shown: "speed 3",
        },
        parsed: true,
        revived: true,
        server: "UnsupportedError",
        nodeGlobals: [],
      });
    });
  });
});

test(
  "Vite makes connect, NDArray and the example contract at most 40 KiB gzipped, without zod, and a backend at most 7",
  SLOW,
  async () => {
    const project = workspace.member("size", { type: "module" });
    project.copy(join(ROOT, "schema/example"), "schema/example");
    project.copy(join(ROOT, "generated"), "generated");
    project.copy(join(import.meta.dirname, "projects/size"));
    await project.bin("vite", ["build"], { NODE_ENV: "production" });
    const bundle = project.read("dist/main.js");
    const kib = (code: string) => gzipSync(code).length / 1024;
    const chunks = readdirSync(join(project.root, "dist/assets"));
    const allBut = (other: string) =>
      chunks
        .filter((name) => !name.startsWith(other))
        .reduce((sum, name) => sum + kib(project.read(`dist/assets/${name}`)), 0);
    const [gateway, memory] = [allBut("in-memory"), allBut("connect-gateway")];

    console.log(
      `Gzipped: ${kib(bundle).toFixed(1)} KiB, and ${gateway.toFixed(1)} for ws:// or ${memory.toFixed(1)} for memory://.`,
    );
    expect(bundle).toContain("raw_image");
    expect(bundle).toContain("a page cannot reach Redis");
    expect(bundle).not.toMatch(/from\s*["'`]\.\//);
    expect(kib(bundle)).toBeLessThanOrEqual(40);
    expect(Math.max(gateway, memory)).toBeLessThanOrEqual(7);
  },
);

describe("types", SLOW, () => {
  let project: Project;
  beforeAll(async () => {
    project = await generated("types", { type: "module" });
    // Under another version number, since the compiler would take two installs of one version for the same.
    const other = project.member("other", { type: "module" });
    other.copy(join(workspace.modules, "reem-ts"), "node_modules/reem-ts");
    const manifest = "node_modules/reem-ts/package.json";
    other.write(manifest, { ...JSON.parse(other.read(manifest)), version: "99.0.0" });
    for (const folder of ["schema", "generated"]) other.copy(join(project.root, folder), folder);
    const modules = { reem: "reem-ts", codegen: "reem-ts/codegen/v1", contract: "./generated/index.js" };
    const lines = Object.entries(modules).map(([name, from]) => `export * as ${name} from "${from}";\n`);
    other.write("index.ts", lines.join(""));
  }, SLOW.timeout);

  const compile = (type: string, options: object, ...files: string[]) => {
    const common = { strict: true, target: "es2022", lib: ["es2022"], declaration: true, outDir: "out" };
    project.write("package.json", { type });
    project.write("tsconfig.json", { compilerOptions: { ...common, ...options }, files });
    return project.bin("tsc", ["--listFiles"]);
  };
  const BUNDLER = { module: "preserve", moduleResolution: "bundler", types: ["node"] };

  test.each([
    ["nodenext", "module", { module: "nodenext", types: [] }],
    ["nodenext as CommonJS", "commonjs", { module: "nodenext", types: [] }],
    ["node10", "commonjs", { module: "commonjs", moduleResolution: "node10", ignoreDeprecations: "6.0", types: [] }],
  ])("under %s, a program has Node's globals and ioredis's own types", async (_, type, options) => {
    const files = await compile(type, options, "server.ts", "with-ioredis.ts");
    expect(files).not.toContain("portable-types");
  });

  test.each(["server.ts", "with-ioredis.ts"])("under bundler with Node's types, %s compiles", async (file) => {
    expect(await compile("module", BUNDLER, file)).toContain("RedisCommander.d.ts");
  });

  test.each([
    ["nodenext", { module: "nodenext" }],
    ["bundler", BUNDLER],
  ])("two copies' types are assignable to each other, under %s", async (_, options) => {
    const files = await compile("module", { ...options, skipLibCheck: true }, "two-copies.ts");
    expect(files.match(/store-nodes\.d\.ts/g)).toHaveLength(2);
  });
});

test("the docs' lines for Vue and for Svelte follow a channel until their component goes", SLOW, async () => {
  const project = await generated("frameworks", { type: "module" });
  const blocks = readFileSync(join(ROOT, "docs/react.md"), "utf8").matchAll(/^```js\n(.*? from "(\w+).*?)^```/gms);
  for (const [, code, framework] of blocks) project.write(`for-${framework}.js`, code);
  const output = await project.bin("tsx", ["main.js"]);
  expect(JSON.parse(output)).toEqual({ vue: [null, 1, 2, null], svelte: [null, 1, 2, null] });
});

test("vitest runs with fake timers", SLOW, async () => {
  const project = await generated("vitest", { type: "module" });
  const report = JSON.parse(await project.bin("vitest", ["run", "--reporter=json"]));
  expect(report).toMatchObject({ numPassedTests: 2, numTotalTests: 2 });
});

test("on Node 24 the command gives the same output, and keeps V8's compiled code", SLOW, async ({ skip }) => {
  skip(process.platform !== "linux", "this test installs Node for Linux");
  const binaries = `node-linux-${process.arch}`;
  using runtime = Project.create();
  await runtime.install(`${binaries}@24.21.0`);
  const project = await generated("node-24", { type: "module" }, []);
  const cache = join(runtime.root, "node-compile-cache");
  const reem = (env: object, ...args: string[]) =>
    succeed(project.root, join(runtime.modules, binaries, "bin/node"), [join(project.modules, ".bin/reem"), ...args], {
      TMPDIR: runtime.root,
      ...env,
    });

  await reem({ NODE_DISABLE_COMPILE_CACHE: "1" }, "generate", "--check");
  expect(existsSync(cache)).toBe(false);
  await reem({}, "breaking", "--against", "generated/contract.json");
  expect(readdirSync(cache, { recursive: true }).length).toBeGreaterThan(10);
  expect(await reem({}, "generate", "--check")).toContain("up to date");
});

describeWith(["json", "local"], "with a server", () => {
  test("Jest runs as CommonJS", SLOW, async () => {
    const source = await sourceOf("json");
    if (!("binary" in source)) throw new Error("the server is not a local program");
    const { path: binary, modules, env } = source.binary;
    const project = await generated("jest", { type: "commonjs" });
    const args = ["--json", "--cacheDirectory", "cache"];
    const report = await project.bin("jest", args, { ...env, SERVER_OPTIONS: JSON.stringify({ binary, modules }) });
    expect(JSON.parse(report)).toMatchObject({ numPassedTests: 5, numTotalTests: 5 });
  });

  test("Next.js builds with no config, and a route and a page share a connection", SLOW, async () => {
    const project = await generated("next");
    await using server = await startRedis("json");
    const env = { NEXT_TELEMETRY_DISABLED: "1", NODE_ENV: "production", REEM_URL: server.url };
    await project.bin("next", ["build"], env);
    await using site = await serve(project, "next", ["start", "--hostname", "127.0.0.1"], "/absent", env);

    const report = { exercised, schemaless: true, json: ["a"] };
    expect(await (await fetch(`${site.url}/api/robot`)).json()).toEqual({ ...report, anotherCopy: false });
    const page = await (await fetch(site.url)).text();
    const [, output = "null"] = /<output>(.*?)<\/output>/.exec(page) ?? [];
    expect(JSON.parse(decodeURIComponent(output))).toEqual({ ...report, anotherCopy: true });
    expect(page).toContain("<p>joints 1,2</p>");
    expect(page).toContain("<p>speed loading</p>");
  });

  describe("esbuild", SLOW, () => {
    let project: Project;
    beforeAll(async () => {
      project = await generated("esbuild", { type: "module" });
    }, SLOW.timeout);

    test.each(["robot.cjs", "robot.mjs"])("makes one file that runs alone, by the docs' command: %s", async (file) => {
      const commands = readFileSync(join(ROOT, "docs/deploying.md"), "utf8").match(/^npx esbuild (.*\\\n)*.*/gm);
      const command = commands?.find((text) => text.includes(file)) as string;
      const PATH = `${join(project.modules, ".bin")}:${process.env.PATH}`;
      await succeed(project.root, "sh", ["-c", command.replace("npx ", "")], { PATH });

      using robot = Project.create();
      robot.write(file, project.read(file));
      await using server = await startRedis("json");
      expect(JSON.parse(await robot.node([file], { REEM_URL: server.url }))).toEqual({ exercised, json: "r1" });
    });
  });
});
