import { type Command, Option } from "commander";
import type { GenerateResult } from "../../generator/generate.js";
import { configOption, examples } from "../options.js";
import { print, printError, printJson, printWarning, shortPath } from "../terminal.js";

interface Options {
  readonly config?: string;
  readonly check?: boolean;
  readonly watch?: boolean;
  readonly json?: boolean;
}

export function addGenerate(program: Command): void {
  program
    .command("generate")
    .description("generate the typed classes from the schema")
    .addOption(configOption())
    .option("--check", "write nothing, and exit with 1 if the output is out of date")
    .addOption(new Option("--watch", "generate again whenever the schema changes").conflicts("check"))
    .option("--json", "print JSON, for scripts")
    .addHelpText(
      "after",
      examples("reem generate --watch", "reem generate --check --config packages/contract/reem.config.ts"),
    )
    .action(async (options: Options) => {
      const { config, check, watch, json } = options;
      if (!watch)
        return report(await (await import("../../generator/generate.js")).generate({ config, check }), options);
      for await (const outcome of (await import("../../generator/watch.js")).watch(config)) {
        if (outcome instanceof Error) printError(outcome);
        else report(outcome, options);
        if (!json) print("watching for changes");
      }
    });
}

function report(result: GenerateResult, { check, json }: Options): void {
  const [changed, removed] = [result.changed.map(shortPath), result.removed.map(shortPath)];
  const stale = [...changed, ...removed];
  for (const warning of result.warnings) printWarning(warning);
  if (json) printJson({ files: result.files.map(shortPath), changed, removed, warnings: result.warnings });
  if (check && stale.length > 0) throw new Error(`out of date: ${stale.join(", ")}; run reem generate`);
  if (json) return;
  if (stale.length === 0) print("the output is up to date");
  for (const file of changed) print(`wrote ${file}`);
  for (const file of removed) print(`removed ${file}`);
}
