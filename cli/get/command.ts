import type { Command } from "commander";
import { someOf } from "../formats/printable.js";
import { examples, type LiveOptions, withOptionalContract, withServerOptions } from "../options.js";
import { print, printJson, printNote } from "../terminal.js";
import { UsageError } from "../usage-error.js";

interface Options extends LiveOptions {
  readonly out?: string;
  readonly bgr?: boolean;
}

export function addGet(program: Command): void {
  const command = program
    .command("get")
    .description("print the value at a path")
    .argument("<path>", 'the Redis name, then .member, [3] or ["any name"]')
    .option("--out <file>", "save it: an array as .npy, an image as .png, anything as JSON")
    .option("--bgr", "for a .png: the channels are blue, green and red, as OpenCV has them")
    .addHelpText(
      "after",
      examples(
        "reem get robot.pose",
        "reem get robot --no-contract",
        "reem get 'robot.log[-1]' --json",
        "reem get raw_image.image --out frame.npy",
        "reem get raw_image.image --out frame.png",
      ),
    );

  withOptionalContract(withServerOptions(command)).action(async (path: string, options: Options) => {
    const { withHint } = await import("../data/name-hint.js");
    const { targetOf, withSession } = await import("../data/session.js");
    const { jsonBlock, jsonLine } = await import("../formats/json-text.js");
    const { tagShips } = await import("../formats/tags.js");
    const { get, save } = await import("./get.js");
    const { out, json, bgr } = options;
    if (bgr && !/\.png$/i.test(out ?? "")) throw new UsageError("--bgr goes with --out and a .png file");
    const target = targetOf(path);
    await withSession(options, async (session) => {
      const place = session.placeAt(target);
      const reading = get(place, (paths) =>
        printNote(`note: left out what the contract does not name: ${someOf(paths)}; --no-contract shows it`),
      );
      const tree = await withHint(reading, async () => session.hintFor(target.name));
      if (out === undefined) return print(json ? jsonLine(tagShips(tree)) : jsonBlock(tree));
      await save(place, tree, out, bgr);
      if (json) printJson({ path: String(place), file: out });
      else print(`wrote ${out}`);
    });
  });
}
