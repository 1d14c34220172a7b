import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { ROOT } from "../support/compiler.js";
import { run } from "../support/processes/run.js";
import { startRedis } from "../support/servers/index.js";
import { describeWith } from "../support/servers/suites.js";

// The package as users get it: built, packed and installed outside the checkout.

const SLOW = { timeout: 300_000 };
const INSTALL = ["install", "--prefer-offline", "--no-audit", "--no-fund"];
const { devDependencies } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
const EXAMPLE_OUTPUT = "pose: { x: 1.5, y: 0, theta: 0 }\njoints: [ 0.1, 0.2, 0.3 ]\nframe 1: [ 480, 640, 3 ]\n";

let scratch: string;
let source: string;
let tarball: string;

async function succeed(cwd: string, command: string, args: string[], env?: NodeJS.ProcessEnv) {
  const result = await run(command, args, cwd, env);
  expect(result.code, `${command} ${args.join(" ")}\n${result.stdout}${result.stderr}`).toBe(0);
  return result.stdout;
}

function project(name: string, manifest: object) {
  const root = join(scratch, name);
  const write = (file: string, content: string | object) => {
    mkdirSync(dirname(join(root, file)), { recursive: true });
    writeFileSync(join(root, file), typeof content === "string" ? content : JSON.stringify(content));
  };
  write("package.json", { name: "user", private: true, ...manifest });
  return {
    write,
    install: (from: string) =>
      succeed(root, "npm", [
        ...INSTALL,
        from,
        `zod@${devDependencies.zod}`,
        `typescript@${devDependencies.typescript}`,
      ]),
    bin: (bin: string, ...args: string[]) => succeed(root, join(root, "node_modules/.bin", bin), args),
    node: (args: string[], env?: NodeJS.ProcessEnv) => succeed(root, process.execPath, args, env),
  };
}

beforeAll(async () => {
  scratch = mkdtempSync(join(tmpdir(), "reem-package-"));
  // A repository of the working tree as it is now, so that uncommitted changes are tested too.
  source = join(scratch, "source");
  const files = await succeed(ROOT, "git", ["ls-files", "-z", "--cached", "--others", "--exclude-standard"]);
  const deleted = (await succeed(ROOT, "git", ["ls-files", "-z", "--deleted"])).split("\0");
  for (const file of files.split("\0").filter((name) => !deleted.includes(name)))
    cpSync(join(ROOT, file), join(source, file));
  const author = ["-c", "user.name=Test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"];
  for (const args of [["init"], ["add", "."], [...author, "commit", "-m", "Snapshot"]])
    await succeed(source, "git", args);

  symlinkSync(join(ROOT, "node_modules"), join(source, "node_modules"));
  tarball = join(scratch, (await succeed(source, "npm", ["pack", "--silent", "--pack-destination", scratch])).trim());
}, SLOW.timeout);

afterAll(() => rmSync(scratch, { recursive: true, force: true }));

test("publint and attw pass", SLOW, async () => {
  expect(await succeed(ROOT, "node_modules/.bin/publint", ["--strict", tarball])).toContain("All good");
  await succeed(ROOT, "node_modules/.bin/attw", [tarball, "--profile", "esm-only"]);
});

describeWith(["plain"], "the tarball", () => {
  describe.each(["module", "commonjs"])("in a project of type %s", (type) => {
    let user: ReturnType<typeof project>;
    beforeAll(async () => {
      user = project(`a ${type} project`, { type });
      await user.install(tarball);
    }, SLOW.timeout);

    test("init, generate, tsc and the program all work, in memory and on a server", SLOW, async () => {
      await user.bin("reem", "init");
      await user.bin("reem", "generate");
      await user.bin("reem", "generate", "--check");
      await user.bin("tsc", "--skipLibCheck", "false");
      await using server = await startRedis("plain");
      expect(await user.bin("tsx", "reem-example.ts")).toBe(EXAMPLE_OUTPUT);
      expect(await user.node(["dist/reem-example.js"], { REEM_URL: server.url })).toBe(EXAMPLE_OUTPUT);
      expect(await server.call("EXISTS", "example:robot")).toBe(1);
      // In a CommonJS project, tsx gives this file and the generated code a copy of the package each.
      user.write("module.mts", readFileSync(join(scratch, `a ${type} project`, "reem-example.ts"), "utf8"));
      expect(await user.bin("tsx", "module.mts")).toBe(EXAMPLE_OUTPUT);
      await expect(user.bin("reem", "init")).rejects.toThrow("reem.config.ts already exists");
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
          await user.bin("reem", "generate", "--config", `packages/${name}/reem.config.ts`);
          await user.bin("tsc", "-p", `packages/${name}`);
        }
      },
    );

    test("importing generated code loads none of the generator's tools", async () => {
      const script =
        'import("./dist/generated/index.js").then(() => console.log(Object.keys(require.cache).join("\\n")))';
      const loaded = await user.node(["--input-type=commonjs", "-e", script]);
      expect(loaded).toContain("ioredis");
      expect(loaded).not.toMatch(/ts-morph|handlebars|tsx|esbuild|commander|@redis/);
    });
  });
});

test("it installs from a git URL", SLOW, async () => {
  const user = project("from git", { type: "module" });
  await user.install(`git+${pathToFileURL(source)}`);
  await user.bin("reem", "init");
  expect(await user.bin("tsx", "reem-example.ts")).toBe(EXAMPLE_OUTPUT);
});
