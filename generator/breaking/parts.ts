import type { ContractJson, Schema } from "../contract-json/format.js";
import type { Change } from "./change.js";

/** How the comparison of two containers goes on into their parts. */
export interface Parts {
  readonly before: ContractJson;
  readonly after: ContractJson;
  compare(before: Schema, after: Schema, path: string): Change[];
  /** For a comparison whose findings may be thrown away, and so must not count as reported. */
  trial(): Parts;
}
