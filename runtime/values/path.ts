import { ValidationError } from "./errors.js";

/** A member name or a list index. A negative index counts from the end. */
export type Step = string | number;
export type Path = readonly Step[];

/** A place in the data: a top-level name, without the connection's prefix, and the path under it. */
export interface Target {
  readonly name: string;
  readonly path: Path;
}

const PLAIN_MEMBER = /^[\p{L}\p{N}_$-]+$/u;
const STEP = /\.([^.[]+)|\[(-?\d+)\]|\[("(?:[^"\\]|\\.)*")\]/sy;

/** JSON's quoting, plus the control characters that it leaves raw and a terminal would obey. */
export function quote(text: string): string {
  return JSON.stringify(text).replace(/[\u007f-\u009f]/g, (char) => `\\u00${char.charCodeAt(0).toString(16)}`);
}

/** The spelling that users see everywhere: `robot.sensors["10.0.0.1"].scans[3]`. */
export function formatPath(name: string, path: Path): string {
  let text = name;
  for (const step of path) {
    if (typeof step === "number") text += `[${step}]`;
    else text += PLAIN_MEMBER.test(step) ? `.${step}` : `[${quote(step)}]`;
  }
  return text;
}

export function parsePath(text: string): Target {
  if (typeof text !== "string") throw new ValidationError(`a path must be a string, got ${typeof text}`);
  const end = text.search(/[.[]/);
  if (end < 0) return { name: text, path: [] };
  const path: Step[] = [];
  for (let at = end; at < text.length; at = STEP.lastIndex) {
    STEP.lastIndex = at;
    const [, member, index, quoted] = STEP.exec(text) ?? [];
    const step = member ?? (index === undefined ? unquote(quoted) : Number(index));
    if (step === undefined) {
      throw new ValidationError(`${quote(text)} is not a path: expected .member, [3] or ["any name"] at offset ${at}`);
    }
    path.push(step);
  }
  return { name: text.slice(0, end), path };
}

function unquote(quoted: string | undefined): string | undefined {
  try {
    return quoted === undefined ? undefined : JSON.parse(quoted);
  } catch {
    return undefined;
  }
}

export function commonPath(a: Path, b: Path): Path {
  const differs = a.findIndex((step, i) => step !== b[i]);
  return differs < 0 ? a : a.slice(0, differs);
}

/** Whether `inner` is `outer` or lies under it. */
export function contains(outer: Path, inner: Path): boolean {
  return outer.length <= inner.length && commonPath(outer, inner) === outer;
}

export function overlaps(a: Path, b: Path): boolean {
  return contains(a, b) || contains(b, a);
}

/** Why a top-level name cannot be used, if it cannot. `[` joins REEM's own list because `l[0]` is a key of `l`. */
export function nameProblem(name: string): string | undefined {
  if (name === "") return "is empty";
  if (!name.isWellFormed()) return "holds half of a surrogate pair";
  const reserved = /[.*[]|&&&&/.exec(name);
  return reserved ? `holds "${reserved[0]}", which the stored format reserves` : undefined;
}
