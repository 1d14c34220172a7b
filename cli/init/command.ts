import type { Command } from "commander";
import { examples } from "../options.js";
import { print, printJson, shortPath } from "../terminal.js";

export function addInit(program: Command): void {
  program
    .command("init")
    .description("write a config, a sample schema and a program that runs")
    .option("--json", "print JSON, for scripts")
    .addHelpText("after", examples("reem init && npx tsx reem-example.ts"))
    .action(async ({ json }: { json?: boolean }) => {
      const { init } = await import("../../generator/init.js");
      const files = (await init(process.cwd())).map(shortPath);
      if (json) return printJson({ files });
      for (const file of files) print(`wrote ${file}`);
      print("\nRun the example:  npx tsx reem-example.ts");
    });
}
