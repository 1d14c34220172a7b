import { execFileSync, spawn } from "node:child_process";
import { EventEmitter, once } from "node:events";
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { ROOT } from "../../test/support/root.js";
import type { Contender } from "../measure.js";

/** How long a person takes, at the least, from one save to the next. */
const BETWEEN_SAVES_MS = 2000;
const PATIENCE_MS = 60_000;

/**
 * The benchmark's own loader and tsconfig must not reach the programs that it times. Extra certificates would add a tenth
 * of a second to every start of Node, and so draw each ratio towards 1.
 */
export const PLAIN_ENVIRONMENT: NodeJS.ProcessEnv = {
  ...process.env,
  TSX_TSCONFIG_PATH: undefined,
  NODE_OPTIONS: undefined,
  NODE_EXTRA_CA_CERTS: undefined,
};

/** A project outside the checkout, with a built package where npm would put it. */
export class UserProject {
  readonly root = mkdtempSync(join(tmpdir(), "reem-bench-"));
  readonly reem = join(this.root, "node_modules/reem-ts/dist/reem.js");
  readonly #schema: string;
  #edits = 0;

  constructor(schema: string, built = ROOT) {
    this.#schema = schema;
    const [ours, theirs] = [join(ROOT, "node_modules"), join(this.root, "node_modules")];
    mkdirSync(theirs);
    for (const name of readdirSync(ours)) symlinkSync(join(ours, name), join(theirs, name));
    for (const name of ["dist", "package.json"])
      cpSync(join(built, name), join(theirs, "reem-ts", name), { recursive: true });
    this.write("package.json", '{ "type": "module" }');
    this.write("tsconfig.json", '{ "compilerOptions": { "module": "nodenext", "strict": true } }');
    this.write(
      "reem.config.ts",
      'import { defineConfig } from "reem-ts/schema";\nexport default defineConfig({ schema: "schema.ts", output: "generated" });',
    );
    this.write("schema.ts", schema);
  }

  write(file: string, text: string): void {
    writeFileSync(join(this.root, file), text);
  }

  /** Runs Node there, and gives what it prints. */
  node(...args: string[]): string {
    return execFileSync(process.execPath, args, { cwd: this.root, env: PLAIN_ENVIRONMENT, encoding: "utf8" });
  }

  /** The milliseconds that a new process takes. What it prints must match `wanted`. */
  timed(args: readonly string[], wanted: RegExp): Contender {
    return async () => {
      const started = performance.now();
      const printed = this.node(...args);
      if (!wanted.test(printed)) throw new Error(`${args.join(" ")} printed ${printed}`);
      return performance.now() - started;
    };
  }

  /** The same, after an edit to the schema, so that tsx has not compiled it before. */
  timedAfterEdit(args: readonly string[], wanted: RegExp): Contender {
    return (count) => {
      this.#edit();
      return this.timed(args, wanted)(count);
    };
  }

  /** Starts `reem generate --watch`. Its contenders give the milliseconds from a save to the output, or to the error. */
  watch(): { save: Contender; mistake: Contender } & AsyncDisposable {
    const watcher = spawn(process.execPath, [this.reem, "generate", "--watch"], {
      cwd: this.root,
      env: PLAIN_ENVIRONMENT,
    });
    const ended = once(watcher, "close");
    let [printed, errors] = ["", ""];
    watcher.stdout.on("data", (chunk) => (printed += chunk));
    watcher.stderr.on("data", (chunk) => (errors += chunk));
    const output = new EventEmitter();
    for (const stream of [watcher.stdout, watcher.stderr]) stream.on("data", () => output.emit("more"));
    // Rounds are not counted, since a save that is seen half done makes one of its own.
    const until = async (isSeen: () => boolean): Promise<void> => {
      const signal = AbortSignal.timeout(PATIENCE_MS);
      while (!isSeen()) await once(output, "more", { signal });
    };
    const ready = until(() => printed.includes("watching")).then(() => sleep(BETWEEN_SAVES_MS));
    const round =
      (more: string, isSeen: (mark: string) => boolean): Contender =>
      async () => {
        await ready;
        errors = "";
        const started = performance.now();
        const mark = this.#edit(more);
        await until(() => isSeen(mark));
        const took = performance.now() - started;
        // Here, so that getting ready for the next round takes no time from another contender.
        await sleep(BETWEEN_SAVES_MS);
        return took;
      };
    return {
      save: round("", (mark) => readFileSync(join(this.root, "generated/types.ts"), "utf8").includes(mark)),
      mistake: round("export const wrong = key(z.symbol());", () => errors.includes("cannot be stored")),
      async [Symbol.asyncDispose]() {
        watcher.kill();
        await ended;
      },
    };
  }

  /** Gives the schema a comment that no run has seen. */
  #edit(more = ""): string {
    const mark = `Edit ${++this.#edits} at ${Date.now()}.`;
    this.write("schema.ts", `${this.#schema}\n/** ${mark} */\nexport const Edited = z.int();\n${more}`);
    return mark;
  }

  [Symbol.dispose](): void {
    rmSync(this.root, { recursive: true });
  }
}
