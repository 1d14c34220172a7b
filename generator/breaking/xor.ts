import type { Choice, Option } from "../contract-json/options.js";
import { optionText } from "../contract-json/wording.js";
import { type Change, change, type Fit } from "./change.js";
import { familyOf } from "./pairs.js";

/** A `z.xor` refuses a value that two options match, so even a change that only widens one can refuse old data. */
export function compareXors(before: Choice, after: Choice, path: string, optionsChanged: boolean): Change[] {
  const [forward, backward] = [after, before].map(({ xors }): Fit => (xors.some(mayOverlap) ? "maybe" : "yes"));
  if (forward === "yes" && backward === "yes") return [];
  if (!optionsChanged && layoutOf(before) === layoutOf(after)) return [];
  return [change(path, "a value may match more than one option of z.xor", { forward, backward })];
}

function layoutOf({ xors }: Choice): string {
  return JSON.stringify(xors.map((parts) => parts.map((options) => options.map(optionText))));
}

function mayOverlap(parts: Choice["xors"][number]): boolean {
  const types = parts.flatMap((options) => [...new Set(options.flatMap(storedTypes))]);
  return new Set(types).size < types.length || parts.flat().some(({ kind, coerces }) => kind === "unknown" || coerces);
}

function storedTypes(option: Option): string[] {
  if (option.kind === "literal") return [option.value === null ? "null" : typeof option.value];
  if (option.kind === "bigint") return ["number", "string"];
  if (option.kind === "date") return ["string"];
  if (option.kind === "integer") return ["number"];
  return [familyOf(option) ?? ("dtype" in option ? "ndarray" : option.kind)];
}
