import { NDArray } from "reem-ts";
import type { Sandbox } from "../conformance/backends.js";

export const arrayOf = (n: number): NDArray => NDArray.from([n], "uint8");

/** Stores a key as Python or an earlier release would. Each ship is a path, and the one byte of its array. */
export async function plantKey(
  { plant, raw }: Sandbox,
  name: string,
  document: unknown,
  ships: Record<string, number>,
) {
  if (document !== undefined) await plant([name], JSON.stringify(document));
  const label = "default_numpy_handler";
  const listed = Object.fromEntries(Object.keys(ships).map((path) => [path, label]));
  await plant([name, "&&&&metadata"], JSON.stringify({ special_paths: listed, required_labels: [label] }));
  for (const [path, n] of Object.entries(ships)) {
    await raw("HSET", [name, path], "arr", Buffer.of(n), "dtype", "uint8", "shape", "(1,)", "strides", "(1,)");
  }
}
