import { SerializationError } from "../../values/errors.js";
import type { Path } from "../../values/path.js";
import { locate, type Request } from "./request.js";

// A few doubles in a thousand have no spelling that RedisJSON reads correctly (see tree/number-text.ts). Its addition is
// exact, though. So a command that carries such a double runs in a script, which then adds what the number is short of.

/** A number that the command leaves at `path`, under its own path. With `by`, `text` is the operand and not the result. */
export interface Correction {
  readonly path: Path;
  readonly text: string;
  readonly by?: "+" | "*";
}

/** ARGV is the corrections, and then the command. Numbers travel as text, since cjson would round them. */
const SCRIPT = `
local key, corrections = KEYS[1], cjson.decode(ARGV[1])
local function matches(query) return redis.call('JSON.GET', key, query) or '[]' end
local function stored(query) return tonumber(matches(query):sub(2, -2)) end

local first = corrections[1]
local before = first.by and stored(first.query)
local reply = redis.pcall(unpack(ARGV, 2))
-- Nothing was changed: an error, a condition that failed, or a JSONPath with no suitable match.
if not reply or type(reply) == 'table' and not (reply.ok or reply[1]) or first.by and not before then return reply end

for _, correction in ipairs(corrections) do
  local wanted, found = tonumber(correction.text), stored(correction.query)
  if first.by then wanted = first.by == '+' and before + wanted or before * wanted end
  if found and found ~= wanted then
    redis.call('JSON.NUMINCRBY', key, correction.query, string.format('%.17e', wanted - found))
  end
end
return first.by and redis.call('JSON.GET', key, ARGV[4]) or reply`;

/** Lua's stack holds about 8,000 values. */
const MAX_WORDS = 7000;

const QUOTED = /"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'/g;
const MATCHES_MANY = /\*|\.\.|\[[^\]]*[?,:]/;

/** The same request, made to store its doubles exactly. `base` is the path that it was given. */
export function withCorrections(request: Request, base: string, corrections: readonly Correction[]): Request {
  const [first] = corrections;
  if (!first) return request;
  // A filter may match other places after the command than before it.
  if (MATCHES_MANY.test(base.replace(QUOTED, ""))) {
    throw misread(first.text, request.where, "round it, or use a path with no wildcard, slice or filter");
  }
  if (request.words.length > MAX_WORDS) throw misread(first.text, request.where, "round it, or pass fewer values");

  const plan = corrections.map(({ path, text, by }) => ({ query: toJsonPath(base, path), text, by }));
  return { ...request, words: ["EVAL", SCRIPT, "1", ...request.keys, JSON.stringify(plan), ...request.words] };
}

export function misread(text: string, where: string | undefined, wayOut: string): SerializationError {
  return new SerializationError(`RedisJSON cannot read ${Number(text)} exactly here; ${wayOut}`, { path: where });
}

/** `toJson` has refused the names that would need escaping. */
function toJsonPath(base: string, path: Path): string {
  const steps = path.map((step) => (typeof step === "number" ? `[${step}]` : `["${step}"]`));
  return locate("$", base) + steps.join("");
}
