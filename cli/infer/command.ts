import type { Command } from "commander";
import { counted } from "../formats/printable.js";
import { examples, type LiveOptions, wholeNumber, withServerOptions } from "../options.js";
import { print, printJson, printNote, shortPath, showProgress } from "../terminal.js";

interface Options extends LiveOptions {
  readonly out?: string;
  readonly channel?: readonly string[];
  readonly listen: number;
}

export function addInfer(program: Command): void {
  const collect = (text: string, earlier: readonly string[] = []): string[] => [...earlier, text];
  const command = program
    .command("infer")
    .description("print a schema file that fits the stored data")
    .argument("[pattern]", "top-level names, with * for any text", "*")
    .option("--out <file>", "write the schema there, and a config if the project has none")
    .option("--channel <pattern>", "declare these names as channels; may be repeated", collect)
    .option("--listen <ms>", "how long to listen for Python's publishes, to find its channels", wholeNumber(0), 1000)
    .addHelpText(
      "after",
      examples("reem infer --out schema/live.ts && reem generate && reem verify", "reem infer 'cam*' --channel 'cam*'"),
    );

  withServerOptions(command).action(async (text: string, options: Options) => {
    const { NamePattern } = await import("../data/names.js");
    const { withSession } = await import("../data/session.js");
    const { infer } = await import("./infer.js");
    const { adopt } = await import("./adopt.js");
    const pattern = new NamePattern(text);
    const channels = options.channel?.map((channel) => new NamePattern(channel));
    const inference = await withSession({ ...options, contract: false }, ({ engine }) =>
      infer(engine, { pattern, channels, listenMs: options.listen, progress: showProgress }),
    );

    const { source, entries, leftOut, notes } = inference;
    for (const note of notes) printNote(`note: ${note}`);
    const files = options.out === undefined ? [] : adopt(source, options.out, process.cwd()).map(shortPath);
    if (options.json) return printJson({ ...inference, files });
    print(files.length > 0 ? files.map((file) => `wrote ${file}`).join("\n") : source.trimEnd());
    if (files.length === 1) printNote("note: the config is as it was; see that its `schema` names the new file");
    const keys = entries.filter(({ kind }) => kind === "key").length;
    printNote(`declared ${counted(keys, "key")} and ${counted(entries.length - keys, "channel")}`);
    if (keys > 0)
      printNote("note: a Python channel that was silent meanwhile looks like a key; name it with --channel");
    if (leftOut.length > 0)
      printNote(`note: left out ${counted(leftOut.length, "name")}; the end of the file says why`);
  });
}
