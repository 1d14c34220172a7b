import type { Command } from "commander";
import type { Status } from "../../runtime/backend.js";
import { examples, type LiveOptions, wholeNumber, withOptionalContract, withServerOptions } from "../options.js";
import { print, printAt, printError, printNote, printWarning } from "../terminal.js";

interface Options extends LiveOptions {
  readonly poll?: number;
  readonly count?: number;
}

const DEFAULT_POLL_MS = 200;

export function addWatch(program: Command): void {
  const command = program
    .command("watch")
    .description("print the value at a path, and again after each update")
    .argument("<path>", "a channel or a key, or a path under one")
    .option("--poll <ms>", `read this often, in place of listening (for a key: ${DEFAULT_POLL_MS})`, wholeNumber(1))
    .option("--count <n>", "end after this many updates", wholeNumber(1))
    .addHelpText(
      "after",
      examples("reem watch raw_image", "reem watch robot.pose --poll 50", "reem watch command --json --count 100"),
    );

  withOptionalContract(withServerOptions(command)).action(async (path: string, options: Options) => {
    const { targetOf, withSession } = await import("../data/session.js");
    const { jsonLine } = await import("../formats/json-text.js");
    const { tagShips } = await import("../formats/tags.js");
    const { follow, poll } = await import("./watch.js");
    const target = targetOf(path);
    await withSession({ ...options, onError: printError, onStatus }, async (session) => {
      const place = session.placeAt(target);
      const kind = await session.kindOf(target.name);
      const everyMs = options.poll ?? (kind === "key" ? DEFAULT_POLL_MS : undefined);
      const hint = session.hintFor(target.name);
      if (hint) printNote(`note: the contract has no ${target.name}; ${hint}`);
      if (!everyMs && !kind) printNote("listening for publishes; to see plain writes too, use --poll");

      let left = options.count ?? Infinity;
      for await (const { updatedPath, missed, tree, initial } of everyMs ? poll(place, everyMs) : follow(place)) {
        if (options.json) {
          print(jsonLine({ updatedPath, initial, missed, ...(tree !== undefined && { data: tagShips(tree) }) }));
        } else {
          if (missed > 0) printNote(`skipped ${missed}`);
          printAt(String(place), tree === undefined ? "(absent)" : jsonLine(tree, " "));
        }
        if (!initial && --left === 0) break;
      }
    });
  });
}

function onStatus(status: Status, cause?: Error): void {
  if (status === "reconnecting") printWarning(`lost the server (${cause?.message}); reconnecting`);
  if (status === "connected") printNote("the server is back");
}
