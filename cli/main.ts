#!/usr/bin/env node
import { createRequire } from "node:module";
import { Command, CommanderError } from "commander";
import { addGenerate } from "./generate.js";
import { addInit } from "./init.js";
import { printError } from "./terminal.js";

const { version } = createRequire(import.meta.url)("reem-ts/package.json") as { version: string };

const program = new Command("reem")
  .description("Generates typed Redis clients from a zod contract.")
  .version(version)
  .showHelpAfterError("Run it with --help for the options.")
  .exitOverride();

for (const add of [addInit, addGenerate]) add(program);

program.parseAsync().catch((error: unknown) => {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : 2;
  } else {
    printError(error);
    process.exitCode = 1;
  }
});
