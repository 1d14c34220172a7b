import type { Option } from "../contract-json/options.js";
import { type Change, change } from "./change.js";

/** Ends the message of a change that only a `catch` makes safe. */
export const CAUGHT = "catch replaces what does not fit";

/** A fallback fits its own place, but the rules of what holds it see the fallback too, and may refuse it. */
export function compareFallbacks(holder: Option, inside: readonly Change[], path: string): Change[] {
  const doubt = inside.some(({ message }) => message.endsWith(CAUGHT)) && doubtAbout(holder);
  return doubt ? [change(path, doubt, { forward: "maybe", backward: "maybe" })] : [];
}

function doubtAbout(holder: Option): string | undefined {
  if (holder.refinements > 0 || holder.codec) return "its own code may refuse the fallback of a catch inside it";
  const needsSeveral = (holder.kind === "set" || holder.kind === "map") && Number(holder.length.min?.value) > 1;
  return needsSeveral ? "values that catch replaces count as one, which may be too few" : undefined;
}
