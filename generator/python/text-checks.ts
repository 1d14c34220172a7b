import { notesOn, type TextFormat } from "../contract-json/options.js";
import { formatText } from "../contract-json/wording.js";
import { translatePattern, Untranslatable } from "./patterns.js";

/** What the module's `_has_format` goes by: a pattern, or the name of one of its `_FORMATS`, or both. */
export interface TextCheck {
  readonly text: string;
  readonly pattern?: string;
  readonly units?: true | undefined;
  readonly code?: string;
}

/** The formats that zod checks in code, and the module too. True where the text must match the pattern as well. */
const IN_CODE = new Map([
  ["base64", true],
  ["base64url", true],
  ["credit_card", true],
  ["iban", true],
  ["ipv6", false],
  ["cidrv6", false],
]);

/** How Python checks a format, or else what it is that Python cannot check. */
export function textCheck(format: TextFormat): TextCheck | string {
  const { name = "", regex } = format;
  const { unicode, inCode } = notesOn(format);
  const text = formatText(format);
  if (regex === undefined || (inCode && !IN_CODE.has(name))) return `the format ${name}`;
  const code = inCode ? { code: name } : {};
  if (inCode && !IN_CODE.get(name)) return { text, ...code };

  const end = regex.lastIndexOf("/");
  const source = regex.slice(1, end);
  // zod's pattern for `includes` skips to the position with `.`, though its code skips line ends too.
  const flags = regex.slice(end + 1) + (unicode ? "u" : "") + (name === "includes" ? "s" : "");
  try {
    // A search needs no `.*` in front, and takes quadratic time with one.
    const { pattern, units } = translatePattern(flags.includes("y") ? source : source.replace(/^\.\*\??/, ""), flags);
    return { text, pattern, units: units || undefined, ...code };
  } catch (error) {
    if (error instanceof Untranslatable) return `the pattern ${regex}, which has ${error.message}`;
    throw error;
  }
}
