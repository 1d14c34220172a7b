import { type Command, Option } from "commander";
import { PARTIES, type Party } from "../../generator/breaking/change.js";
import { failures, reportText } from "../../generator/breaking/report.js";
import { configOption, examples } from "../options.js";
import { print, printJson } from "../terminal.js";

interface Options {
  readonly against: string;
  readonly config?: string;
  readonly allow?: readonly Party[];
  readonly json?: boolean;
}

export function addBreaking(program: Command): void {
  program
    .command("breaking")
    .description("tell whom the schema's changes since an earlier contract would break")
    .requiredOption("--against <ref or file>", "a git ref, a contract.json, or ref:path")
    .addOption(configOption())
    .addOption(new Option("--allow <who...>", "do not fail for breaking these").choices(PARTIES))
    .option("--json", "print the report as JSON")
    .addHelpText("after", "\nIt exits with 1 if a change breaks stored data, old writers, old readers or source code.")
    .addHelpText(
      "after",
      examples(
        "reem breaking --against origin/main",
        "reem breaking --against v1.4.0 --allow source",
        "reem breaking --against deployed/contract.json --json",
      ),
    )
    .action(async ({ against, config, allow = [], json }: Options) => {
      const report = await (await import("../../generator/breaking/breaking.js")).findBreaking({ against, config });
      const ok = failures(report, allow).length === 0;
      if (json) printJson({ ok, ...report });
      else print(reportText(report, allow));
      if (!ok) process.exitCode = 1;
    });
}
