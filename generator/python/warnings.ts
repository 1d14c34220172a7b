import { quote } from "../../runtime/values/path.js";
import type { ContractJson, Schema } from "../contract-json/format.js";
import { choiceOf, holds, type Option, partsIn } from "../contract-json/options.js";
import { pathTo } from "../contract-json/wording.js";
import { uncheckedRules } from "./unchecked.js";

/** Python REEM puts a name in a RedisJSON path without quoting it. `_ADDRESSABLE` in the templates is the same rule. */
export function isAddressable(name: string): boolean {
  return /^[\w:/#$+-]+$/.test(name);
}

/** Python REEM finds a ship by splitting its path at the dots, and takes a lone dot for the root. */
const NO_SHIPS_UNDER = /^$|\./;

/** What Python REEM cannot do with a contract, or can only with more code, each with its path. */
export function pythonWarnings(contract: ContractJson): string[] {
  const warnings = new Set<string>();
  const isShip = ({ kind }: Option): boolean => kind === "ndarray" || kind === "bytes" || kind === "ship";

  for (const { name, schema: root } of Object.values(contract.entries)) {
    const paths = new Map<Schema, string>([[root, name]]);
    for (const [schema, path] of paths) {
      for (const option of choiceOf(schema, contract).options) {
        if (option.kind === "ship") {
          warnings.add(`${path}: Python REEM needs a marshaller with the label ${quote(option.label)}`);
        }
        for (const [step, part] of partsIn(option)) {
          const at = pathTo(path, step);
          if ("items" in option && holds(part, contract, isShip)) {
            warnings.add(`${at}: Python REEM cannot read or write arrays and other ships in a list; use a record`);
          } else if (typeof step === "string" && NO_SHIPS_UNDER.test(step) && holds(part, contract, isShip)) {
            warnings.add(`${at}: Python REEM cannot read or write arrays and other ships under this name; rename it`);
          } else {
            if (typeof step === "string" && !isAddressable(step)) {
              warnings.add(`${at}: Python REEM cannot put this name in a path; read and write its parent instead`);
            }
            if (!paths.has(part)) paths.set(part, at);
          }
        }
      }
    }
  }
  return [...new Set([...warnings, ...uncheckedRules(contract)])];
}
