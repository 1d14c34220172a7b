import type { Command } from "commander";
import { counted } from "../live/printable.js";
import type { Verdict } from "../live/verify.js";
import { configOption, examples, type LiveOptions, withServerOptions } from "./options.js";
import { print, printAt, printJson, printNote, showProgress } from "./terminal.js";

const MAX_NAMES_IN_NOTE = 10;

export function addVerify(program: Command): void {
  const command = program
    .command("verify")
    .description("check the stored data against the contract, and exit with 1 if any fails")
    .argument("[pattern]", "top-level names, with * for any text", "*")
    .addOption(configOption())
    .addHelpText("after", examples("reem verify --url redis://robot.local", "reem verify 'arm:*' --json"));

  withServerOptions(command).action(async (text: string, options: LiveOptions) => {
    const { NamePattern, verify, withSession } = await import("../live/index.js");
    const pattern = new NamePattern(text);
    const verdict = await withSession({ ...options, contract: "required" }, (s) => verify(s, pattern, showProgress));
    // Before printing, so that it holds even if the reader closes the pipe.
    if (verdict.problems.length > 0) process.exitCode = 1;
    if (options.json) printJson(verdict);
    else report(verdict);
  });
}

function report({ checked, problems, unreadable, unowned, absent }: Verdict): void {
  for (const { path, message } of problems) printAt(path, message);
  for (const { path, message } of unreadable) printNote(`note: ${path}, outside the contract: ${message}`);
  if (unowned.length > 0) printNote(`note: no entry owns ${some(unowned)}`);
  if (absent.length > 0) printNote(`note: nothing is stored for ${some(absent)}`);
  print(
    `checked ${counted(checked, "name")}: ${problems.length > 0 ? counted(problems.length, "bad path") : "all valid"}`,
  );
}

function some(names: readonly string[]): string {
  const more = names.length - MAX_NAMES_IN_NOTE;
  return names.slice(0, MAX_NAMES_IN_NOTE).join(", ") + (more > 0 ? ` and ${more} more (--json lists them)` : "");
}
