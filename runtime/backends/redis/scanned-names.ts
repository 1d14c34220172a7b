import type { Backend } from "../../backend.js";
import { SerializationError, ServerError } from "../../values/errors.js";
import { nameProblem } from "../../values/path.js";
import { BARE_ROOT_SHIP } from "../../values/tree/ship-path.js";
import type { KeyNames } from "./key-names.js";

/** The top-level names that some Redis keys belong to. */
export async function namesAmong(keys: readonly string[], keyNames: KeyNames, backend: Backend): Promise<string[]> {
  const namesOf = (documents: readonly string[]): string[] =>
    documents.map((key) => keyNames.nameOf(key) ?? "").filter((name) => !nameProblem(name));
  // A root array of Python's may have no document. Its hash may also outlive it, so the metadata has the last word.
  const hashes = keys.filter((key) => key.endsWith(BARE_ROOT_SHIP));
  const roots = namesOf(hashes.map((key) => key.slice(0, -BARE_ROOT_SHIP.length)));
  const areListed = await Promise.all(roots.map((name) => isShip(name, backend)));
  return [...namesOf(keys), ...roots.filter((_, i) => areListed[i])];
}

async function isShip(name: string, backend: Backend): Promise<boolean> {
  try {
    return (await backend.inspect({ name, path: [] }, false)).type === "ship";
  } catch (error) {
    // The key may be another program's, beside one that is no document or that this user may not read.
    if (error instanceof SerializationError || (error instanceof ServerError && error.message.includes("NOPERM")))
      return false;
    throw error;
  }
}
