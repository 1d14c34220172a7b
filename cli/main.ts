#!/usr/bin/env node
import Module, { createRequire } from "node:module";
import { Command, CommanderError } from "commander";
import { exitWhenFlushed } from "../generator/exit.js";
import { ownProcess } from "../generator/own-process.js";
import { addBreaking } from "./breaking/command.js";
import { addDel } from "./del/command.js";
import { addDoctor } from "./doctor/command.js";
import { addGenerate } from "./generate/command.js";
import { addGet } from "./get/command.js";
import { addInfer } from "./infer/command.js";
import { addInit } from "./init/command.js";
import { addLs } from "./ls/command.js";
import { examples } from "./options.js";
import { addSet } from "./set/command.js";
import { addStudio } from "./studio/command.js";
import { clearProgress, printable, printError, withoutPasswords } from "./terminal.js";
import { UsageError } from "./usage-error.js";
import { addVerify } from "./verify/command.js";
import { addWatch } from "./watch/command.js";

const EXIT = { failed: 1, wrongCall: 2, interrupted: 130 } as const;

const { version } = createRequire(import.meta.url)("reem-ts/package.json") as { version: string };

const program = new Command("reem")
  .description("Generates typed Redis clients from a zod contract, and works with the live data.")
  .version(version)
  .addHelpText("after", examples("reem init", "reem infer --url redis://robot.local", "reem help set"))
  .showHelpAfterError("Run it with --help for the options.")
  .configureOutput({ outputError: (text, write) => write(printable(withoutPasswords(text))) })
  .exitOverride();

program.commandsGroup("Contract:");
for (const add of [addInit, addGenerate, addBreaking, addInfer, addVerify]) add(program);
program.commandsGroup("Data:");
for (const add of [addLs, addGet, addSet, addDel, addWatch, addStudio]) add(program);
program.commandsGroup("Server:");
addDoctor(program);

function fail(error: unknown): void {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : EXIT.wrongCall;
  } else {
    printError(error);
    process.exitCode = error instanceof UsageError ? EXIT.wrongCall : EXIT.failed;
  }
}

/** Only the user's own files can end the process before the command does, and their code 0 would pass for ours. */
function endedEarly(): void {
  fail(new Error("the schema ended the process"));
}

function exit(code?: number): never {
  process.off("exit", endedEarly);
  process.exit(code ?? process.exitCode);
}

function abort(error: NodeJS.ErrnoException): never {
  // The reader, such as `head`, has all that it wants.
  if (error.code !== "EPIPE") fail(error);
  exit();
}

process.stdout.on("error", abort);
// With nobody to read the notes, the work and its exit code still count.
process.stderr.on("error", () => {});
process.on("uncaughtException", abort);
process.on("exit", endedEarly);
process.on("SIGINT", () => {
  clearProgress();
  exit(EXIT.interrupted);
});

// From Node 22, this saves most of the time that it takes to load TypeScript, which no command has done yet.
(Module as { enableCompileCache?(): unknown }).enableCompileCache?.();
ownProcess.runsFilesOnce = true;
void program
  .parseAsync()
  .catch(fail)
  .then(() => process.off("exit", endedEarly))
  .then(exitWhenFlushed);
