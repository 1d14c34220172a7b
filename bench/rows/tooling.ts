import { execFileSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import ts from "typescript";
import { large } from "../generator/contracts.js";
import { type Comparison, type Contender, race, repeat } from "../measure.js";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
/** Inside the package, so that `reem-ts` is the built one. */
const SCRATCH = join(ROOT, ".cache/bench");
const PEAK_RSS = new URL("../peak-rss.js", import.meta.url).href;

const OPTIONS: ts.CompilerOptions = {
  strict: true,
  skipLibCheck: true,
  noEmit: true,
  types: ["node"],
  target: ts.ScriptTarget.ES2023,
  module: ts.ModuleKind.NodeNext,
};

const USE = `import type { Store } from "./generated/index.js";
export async function use(store: Store): Promise<number> {
  await store.key3.member4.x.write(1);
  return (await store.key3.read()).member0 + (await store.key3.member4.y.read());
}`;

function write(file: string, text: string): void {
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, text);
}

/** Runs a module in a fresh process, and gives what it prints, as JSON. */
function node<T>(code: string, cwd: string): T {
  return JSON.parse(execFileSync(process.execPath, ["--input-type=module", "-e", code], { cwd, encoding: "utf8" }));
}

/** Generates and type-checks a contract of `keys` keys with 30 members each. */
function contractOf(keys: number): { generateMs: number; peakMiB: number; tscMs: number; instantiations: number } {
  const folder = join(SCRATCH, `keys-${keys}`);
  write(join(folder, "schema.ts"), large(keys));
  write(join(folder, "tsconfig.json"), "{}");
  write(join(folder, "use.ts"), USE);

  const [generateMs, peakMiB] = node<[number, number]>(
    `await (await import("reem-ts/generator")).generate({ config: { schema: "schema.ts", output: "generated" } });
     console.log(JSON.stringify([performance.now(), (await import(${JSON.stringify(PEAK_RSS)})).peakMiB()]));`,
    folder,
  );

  const started = performance.now();
  const program = ts.createProgram([join(folder, "use.ts")], OPTIONS);
  program.getSemanticDiagnostics(program.getSourceFile(join(folder, "use.ts")));
  const instantiations = program.getInstantiationCount();
  const [error] = ts.getPreEmitDiagnostics(program);
  if (error) throw new Error(ts.flattenDiagnosticMessageText(error.messageText, "\n"));
  return { generateMs, peakMiB, tscMs: performance.now() - started, instantiations };
}

async function imports(): Promise<Comparison> {
  const sources = [
    ...readdirSync(join(ROOT, "generated")).map((name) => `generated/${name}`),
    "schema/example/robot.ts",
  ];
  for (const file of sources.filter((name) => name.endsWith(".ts"))) {
    const compilerOptions = { module: ts.ModuleKind.ESNext, target: ts.ScriptTarget.ES2023 };
    const { outputText } = ts.transpileModule(readFileSync(join(ROOT, file), "utf8"), { compilerOptions });
    write(join(SCRATCH, file.replace(/\.ts$/, ".js")), outputText);
  }
  const importing = (name: string, specifiers: string[]): Contender => {
    write(join(SCRATCH, name), specifiers.map((specifier) => `import "${specifier}";`).join("\n"));
    return async () =>
      node(`const at = performance.now(); await import("./${name}"); console.log(performance.now() - at);`, SCRATCH);
  };
  const times = await race(
    {
      ours: importing("ours.js", ["reem-ts", "./generated/index.js"]),
      theirs: importing("theirs.js", ["ioredis", "zod"]),
    },
    1,
    61,
  );
  return {
    work: "Import reem-ts and generated code",
    against: "ioredis and zod alone",
    unit: "ms",
    ...times,
    target: 1.3,
  };
}

export async function tooling(): Promise<Comparison[]> {
  rmSync(SCRATCH, { recursive: true, force: true });
  const importRow = await imports();
  const five = contractOf(5);
  const rounds = await repeat(async () => ({ fifty: contractOf(50), many: contractOf(500) }));
  rmSync(SCRATCH, { recursive: true });
  const growth = (work: string, figure: keyof typeof five, unit: Comparison["unit"]): Comparison => {
    const [ours, theirs] = [rounds.map(({ many }) => many[figure]), rounds.map(({ fifty }) => fifty[figure])];
    return { work, against: "a tenth of it", unit, ours, theirs, target: 12 };
  };
  return [
    growth("Generate 500 keys of 30 members", "generateMs", "ms"),
    growth("Peak memory to generate them", "peakMiB", "MiB"),
    growth("Type-check them, schema and all", "tscMs", "ms"),
    {
      work: "Use one of those keys",
      against: "one of 5 keys",
      unit: "instantiations",
      ours: Math.max(...rounds.map(({ many }) => many.instantiations)),
      theirs: five.instantiations,
      target: 2,
    },
    importRow,
  ];
}
