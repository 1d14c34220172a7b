import type { Command } from "commander";
import { print, shortPath } from "./terminal.js";

export function addInit(program: Command): void {
  program
    .command("init")
    .description("write a config, a sample schema and a program that runs")
    .addHelpText("after", "\nExample:\n  reem init && npx tsx reem-example.ts")
    .action(async () => {
      const { init } = await import("../generator/init.js");
      for (const file of await init(process.cwd())) print(`wrote ${shortPath(file)}`);
      print("\nRun the example:  npx tsx reem-example.ts");
    });
}
