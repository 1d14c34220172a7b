import type { Command } from "commander";
import { examples, type LiveOptions, withOptionalContract, withServerOptions } from "../options.js";
import { print, printJson, printWarning } from "../terminal.js";
import { UsageError } from "../usage-error.js";

interface Options extends LiveOptions {
  readonly file?: string;
  readonly publish?: boolean;
}

export function addSet(program: Command): void {
  const command = program
    .command("set")
    .description("write a value to a path, or publish it on a channel")
    .argument("<path>", 'the Redis name, then .member, [3] or ["any name"]')
    .argument("[value]", "JSON")
    .option("--file <file>", "take the value from a JSON or .npy file; - is standard input")
    .option("--publish", "publish, where no contract says that it is a channel")
    .addHelpText(
      "after",
      examples(
        "reem set robot.pose.x 1.5",
        `reem set robot.name '"r2"'`,
        "reem set robot.joints --file joints.npy",
        `reem set command '{"speed": 0.2}' --publish`,
      ),
    );

  withOptionalContract(withServerOptions(command));
  takeNegativeValues(command);
  command.action(async (path: string, value: string | undefined, options: Options) => {
    const { file, publish, json } = options;
    if ((value === undefined) === (file === undefined)) throw new UsageError("give either a value or --file");
    const { targetOf, withSession } = await import("../data/session.js");
    const { inputFromArgument, inputFromFile } = await import("./input.js");
    const { set } = await import("./set.js");
    const target = targetOf(path);
    const input = file === undefined ? inputFromArgument(value as string) : await inputFromFile(file);
    const done = await withSession(options, (session) => set(session, target, input, publish, printWarning));
    if (json) printJson({ path, published: done === "published" });
    else print(`${done} ${path}`);
  });
}

/** commander knows only some spellings of a negative number, and takes the rest, such as -1E3, for options. */
function takeNegativeValues(command: Command): void {
  const parse = command.parseOptions.bind(command);
  command.parseOptions = (args) => {
    const { operands, unknown } = parse(args);
    const [first = "", ...later] = unknown;
    if (!/^-([.,]?\d|inf(inity)?$)/i.test(first)) return { operands, unknown };
    const rest = command.parseOptions(later);
    return { operands: [...operands, first, ...rest.operands], unknown: rest.unknown };
  };
}
