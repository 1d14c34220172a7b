import {
  cpSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  realpathSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { expect } from "vitest";
import { ROOT } from "../support/compiler.js";
import { run } from "../support/processes/run.js";

// The package as users get it: built, packed and installed outside the checkout.

export const SLOW = { timeout: 600_000 };

/** What the program that `reem init` writes prints. */
export const EXAMPLE_OUTPUT = "pose: { x: 1.5, y: 0, theta: 0 }\njoints: [ 0.1, 0.2, 0.3 ]\nframe 1: [ 480, 640, 3 ]\n";

/** With a larger young generation, compilers spend less time collecting garbage. */
const NODE_OPTIONS = "--max-semi-space-size=64";

export async function succeed(cwd: string, command: string, args: string[], env?: NodeJS.ProcessEnv) {
  const result = await run(command, args, cwd, { NODE_OPTIONS, ...env });
  expect(result.code, `${command} ${args.join(" ")}\n${result.stdout}${result.stderr}`).toBe(0);
  return result.stdout;
}

/** A user's folder. One inside another uses its packages, as in an npm workspace, so many can share one install. */
export class Project {
  readonly root: string;
  readonly modules: string;

  private constructor(root: string, modules: string, manifest: object) {
    this.root = root;
    this.modules = modules;
    this.write("package.json", { name: "user", private: true, ...manifest });
  }

  /** An empty project in a new temporary folder. By default its path has a space. */
  static create(manifest: object = {}, prefix = "reem user-") {
    const root = realpathSync(mkdtempSync(join(tmpdir(), prefix)));
    return new Project(root, join(root, "node_modules"), manifest);
  }

  member(name: string, manifest: object) {
    return new Project(join(this.root, name), this.modules, manifest);
  }

  read(file: string) {
    return readFileSync(join(this.root, file), "utf8");
  }

  write(file: string, content: string | object) {
    mkdirSync(dirname(join(this.root, file)), { recursive: true });
    writeFileSync(join(this.root, file), typeof content === "string" ? content : JSON.stringify(content));
  }

  copy(from: string, to = ".") {
    cpSync(from, join(this.root, to), { recursive: true });
  }

  install(...packages: string[]) {
    return succeed(this.root, "npm", ["install", "--prefer-offline", "--no-audit", "--no-fund", ...packages]);
  }

  bin(name: string, args: string[] = [], env?: NodeJS.ProcessEnv) {
    return succeed(this.root, join(this.modules, ".bin", name), args, env);
  }

  node(args: string[], env?: NodeJS.ProcessEnv) {
    return succeed(this.root, process.execPath, args, env);
  }

  [Symbol.dispose]() {
    rmSync(this.root, { recursive: true, force: true });
  }
}

/** A copy of the working tree as it is now, so that uncommitted changes are tested too. */
export async function copySource(): Promise<Project> {
  const source = Project.create({}, "reem-source-");
  const files = await succeed(ROOT, "git", ["ls-files", "-z", "--cached", "--others", "--exclude-standard"]);
  const deleted = (await succeed(ROOT, "git", ["ls-files", "-z", "--deleted"])).split("\0");
  for (const file of files.split("\0")) if (!deleted.includes(file)) source.copy(join(ROOT, file), file);
  return source;
}

/** Builds and packs the working tree into `project`. To test another tarball instead, name it in REEM_TARBALL. */
export async function packInto(project: Project): Promise<string> {
  if (process.env.REEM_TARBALL) return resolve(process.env.REEM_TARBALL);
  using source = await copySource();
  symlinkSync(join(ROOT, "node_modules"), source.modules);
  const name = await succeed(source.root, "npm", ["pack", "--silent", "--pack-destination", project.root]);
  return join(project.root, name.trim());
}
