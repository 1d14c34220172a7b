import type { ArrayOption } from "../contract-json/options.js";
import { optionText, pathTo } from "../contract-json/wording.js";
import { all, type Change, change, type Fit } from "./change.js";
import { lengthFits } from "./leaves.js";
import type { Parts } from "./parts.js";

/** Lists, tuples, sets and maps are all stored as JSON arrays. */
export function compareArrays(before: ArrayOption, after: ArrayOption, path: string, parts: Parts): Change[] {
  const changes: Change[] = [];
  const [forward, backward] = [sizeFits(before, after), sizeFits(after, before)];
  const source = before.kind !== after.kind;
  if (source || forward !== "yes" || backward !== "yes") {
    changes.push(change(path, `${optionText(before)} became ${optionText(after)}`, { forward, backward, source }));
  }

  // Where only one side has an element, the lengths have told already.
  for (let index = 0; index < Math.max(before.items.length, after.items.length); index++) {
    const [was, is] = [before.items[index] ?? before.rest, after.items[index] ?? after.rest];
    if (was && is) changes.push(...parts.compare(was, is, pathTo(path, index)));
  }
  if (before.rest && after.rest) changes.push(...parts.compare(before.rest, after.rest, pathTo(path, undefined)));
  return changes;
}

function sizeFits(written: ArrayOption, reader: ArrayOption): Fit {
  // A Set or a Map drops repeats, and only the data can say whether there are any.
  const mayLose = (reader.kind === "set" || reader.kind === "map") && reader.kind !== written.kind;
  return all([lengthFits(written.length, reader.length), mayLose ? "maybe" : "yes"]);
}
