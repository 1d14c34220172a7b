import type { Command } from "commander";
import { formatPath, type Target } from "../../runtime/values/path.js";
import { isPattern, NamePattern } from "../data/names.js";
import type { Session } from "../data/session.js";
import { counted, someOf } from "../formats/printable.js";
import { examples, type LiveOptions, wholeNumber, withOptionalContract, withServerOptions } from "../options.js";
import { print, printAt, printError, printNote, printStatus } from "../terminal.js";
import { UsageError } from "../usage-error.js";
import type { Sighting } from "./sighting.js";

interface Options extends LiveOptions {
  readonly poll?: number;
  readonly count?: number;
}

const DEFAULT_POLL_MS = 200;

export function addWatch(program: Command): void {
  const command = program
    .command("watch")
    .description("print the value at a path, and again after each update")
    .argument("<path>", "a channel or a key, a path under one, or channels' names with * for any text")
    .option("--poll <ms>", `read this often, in place of listening (for a key: ${DEFAULT_POLL_MS})`, wholeNumber(1))
    .option("--count <n>", "end after this many updates", wholeNumber(1))
    .addHelpText(
      "after",
      examples(
        "reem watch raw_image",
        "reem watch 'status:*'",
        "reem watch robot.pose --poll 50",
        "reem watch command --json --count 100",
      ),
    );

  withOptionalContract(withServerOptions(command)).action(async (what: string, options: Options) => {
    const { targetOf, withSession } = await import("../data/session.js");
    const { jsonLine } = await import("../formats/json-text.js");
    const { tagShips } = await import("../formats/tags.js");
    const subject = isPattern(what) ? new NamePattern(what) : targetOf(what);
    if (subject instanceof NamePattern && options.poll)
      throw new UsageError("--poll needs one path; a pattern follows channels, which announce their updates");
    const label = subject instanceof NamePattern ? what : formatPath(subject.name, subject.path);

    await withSession({ ...options, onError: printError, onStatus: printStatus }, async (session) => {
      const sightings: AsyncIterable<Sighting> =
        subject instanceof NamePattern ? await matching(session, subject) : await at(session, subject, options.poll);
      let left = options.count ?? Infinity;
      for await (const { name, updatedPath, missed, tree, initial, gone } of sightings) {
        if (options.json) {
          const outcome = tree === undefined ? gone && { gone } : { data: tagShips(tree) };
          print(jsonLine({ ...(name !== undefined && { name }), updatedPath, initial, missed, ...outcome }));
        } else {
          if (missed > 0) printNote(`skipped ${missed}${name === undefined ? "" : ` of ${name}`}`);
          printAt(name ?? label, tree === undefined ? `(${gone ? `gone: ${gone}` : "absent"})` : jsonLine(tree, " "));
        }
        if (!initial && --left === 0) break;
      }
    });
  });
}

async function at(session: Session, target: Target, pollMs: number | undefined): Promise<AsyncIterable<Sighting>> {
  const place = session.placeAt(target);
  const kind = await session.kindOf(target.name);
  const everyMs = pollMs ?? (kind === "key" ? DEFAULT_POLL_MS : undefined);
  const hint = session.hintFor(target.name);
  if (hint) printNote(`note: the contract has no ${target.name}; ${hint}`);
  if (!everyMs && !kind) printNote("listening for publishes; to see plain writes too, use --poll");
  return everyMs ? (await import("./poll.js")).poll(place, everyMs) : (await import("./follow.js")).follow(place);
}

async function matching(session: Session, pattern: NamePattern): Promise<AsyncIterable<Sighting>> {
  const { followAll } = await import("./follow.js");
  const keys = (session.lookup?.entries ?? [])
    .filter(({ declaration, template }) => declaration.kind === "key" && pattern.matches(template.text))
    .map(({ template }) => template.text);
  if (keys.length > 0) printNote(`note: a pattern follows no keys, so name one to watch it: ${someOf(keys)}`);
  return followAll(session, pattern, (count) =>
    printNote(`listening for publishes on ${pattern.text}: ${counted(count, "name")} so far`),
  );
}
