import type { Call } from "../conversation.js";

// What a client of version 1 of the gateway's protocol says: each operation, and each edit. gateway.json has the answers.

const at = (name: string, ...path: string[]): object => ({ name, path });
const edit = (target: object, what: object): object => ({ changes: [{ target, edit: what }] });
const set = (json: unknown, specials?: unknown): object => ({ op: "set", value: { json, specials } });
const array = { ship: "default_numpy_handler", fields: { arr: { part: 0 }, dtype: "float32", shape: "(1,)" } };
const uses = at("lease:7", "uses");

export const calls: readonly Call[] = [
  { op: "list", start: "" },
  { op: "list", family: ["status:", ""] },
  { op: "inspect", target: at("lease:7"), keys: true },
  { op: "load", target: at("status:r1") },
  { op: "read", targets: [uses, at("status:r9")], stamps: true },
  { op: "write", ...edit(uses, set(2)), guards: [{ target: uses, stamp: "(the last stamp)" }] },
  { op: "write", ...edit(uses, set(3)), guards: [{ target: uses, stamp: "(the last stamp)" }] },
  { op: "write", ...edit(uses, { ...set(4), when: "absent" }) },
  { op: "write", ...edit(uses, { op: "add", operand: 1 }) },
  { op: "write", ...edit(uses, { op: "multiply", operand: 2 }) },
  { op: "write", ...edit(at("lease:7", "held"), { op: "toggle" }) },
  { op: "write", ...edit(at("lease:7", "owner"), { op: "concat", value: "0" }) },
  { op: "write", ...edit(at("lease:7", "log"), { op: "insert", values: [{ json: "a" }, { json: "b" }] }) },
  { op: "write", ...edit(at("lease:7", "log"), { op: "trim", first: 1, last: 1 }) },
  { op: "read", targets: [at("lease:7")] },
  { op: "write", ...edit(uses, set("many")) },
  { op: "write", ...edit(uses, set(1)), staleAt: 0 },
  { op: "read", targets: [at("scans")] },
  { op: "listen", target: at("job"), from: { expected: 5 } },
  { op: "listen", target: at("status:r1") },
  { op: "all", family: ["status:", ""] },
  { op: "publish", ...edit(at("job", "step"), set(4)) },
  { op: "publish", ...edit(at("status:r1", "battery"), set(null, [[[], { number: "-0" }]])) },
  { op: "publish", ...edit(at("status:r1", "scan"), set(null, [[[], array]])), parts: ["0000803f"] },
  { op: "publish", ...edit(at("status:r1"), { op: "delete" }) },
  { op: "teleport" },
];
