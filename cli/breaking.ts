import { type Command, Option } from "commander";
import { PARTIES, type Party } from "../generator/breaking/change.js";
import { failures, reportText } from "../generator/breaking/report.js";
import { print } from "./terminal.js";

interface Options {
  readonly against: string;
  readonly config?: string;
  readonly allow?: readonly Party[];
  readonly json?: boolean;
}

const HELP = `
It exits with 1 if a change breaks stored data, old writers, old readers or source code.

Examples:
  reem breaking --against origin/main
  reem breaking --against v1.4.0 --allow source
  reem breaking --against deployed/contract.json --json`;

export function addBreaking(program: Command): void {
  program
    .command("breaking")
    .description("tell whom the schema's changes since an earlier contract would break")
    .requiredOption("--against <ref or file>", "a git ref, a contract.json, or ref:path")
    .option("--config <file>", "the config (default: the nearest reem.config.ts)")
    .addOption(new Option("--allow <who...>", "do not fail for breaking these").choices(PARTIES))
    .option("--json", "print the report as JSON")
    .addHelpText("after", HELP)
    .action(async ({ against, config, allow = [], json }: Options) => {
      const report = await (await import("../generator/breaking/breaking.js")).findBreaking({ against, config });
      const ok = failures(report, allow).length === 0;
      print(json ? JSON.stringify({ ok, ...report }, null, 2) : reportText(report, allow));
      if (!ok) process.exitCode = 1;
    });
}
