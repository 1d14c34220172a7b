import { type Command, Option } from "commander";
import type { GenerateResult } from "../generator/generate.js";
import { print, printable, printError, shortPath } from "./terminal.js";

interface Options {
  readonly config?: string;
  readonly check?: boolean;
  readonly watch?: boolean;
}

export function addGenerate(program: Command): void {
  program
    .command("generate")
    .description("generate the typed classes from the schema")
    .option("--config <file>", "the config (default: the nearest reem.config.ts)")
    .option("--check", "write nothing, and exit with 1 if the output is out of date")
    .addOption(new Option("--watch", "generate again whenever the schema changes").conflicts("check"))
    .addHelpText(
      "after",
      "\nExamples:\n  reem generate --watch\n  reem generate --check --config packages/contract/reem.config.ts",
    )
    .action(async ({ config, check = false, watch }: Options) => {
      if (!watch) return report(await (await import("../generator/generate.js")).generate({ config, check }), check);
      for await (const outcome of (await import("../generator/watch.js")).watch(config)) {
        if (outcome instanceof Error) printError(outcome);
        else report(outcome, false);
        print("watching for changes");
      }
    });
}

function report({ changed, removed, warnings }: GenerateResult, check: boolean): void {
  for (const warning of warnings) console.error(printable(`warning: ${warning}`));
  const stale = [...changed, ...removed].map(shortPath);
  if (stale.length === 0) print("the output is up to date");
  else if (check) throw new Error(`out of date: ${stale.join(", ")}; run reem generate`);
  for (const file of changed) print(`wrote ${shortPath(file)}`);
  for (const file of removed) print(`removed ${shortPath(file)}`);
}
