import { formatPath, quote } from "../../runtime/values/path.js";
import type { Bound, Option, Range, TextFormat } from "./options.js";

/** `robot.pose`, or `robot.log[*]` for any element or entry. */
export function pathTo(path: string, step: string | number | undefined): string {
  return step === undefined ? `${path}[*]` : formatPath(path, [step]);
}

/** An option's type, without what is inside it: `integer`, `"idle"`, `uint8[?, ?, 3]`. */
export function typeText(option: Option): string {
  switch (option.kind) {
    case "literal":
      return typeof option.value === "string" ? quote(option.value) : String(option.value);
    case "ndarray":
      return `${option.dtype ?? "ndarray"}[${option.shape?.map((length) => length ?? "?").join(", ") ?? "..."}]`;
    case "ship":
      return `ship ${quote(option.label)}`;
    default:
      return option.kind;
  }
}

/** What an option asks beyond its type: `>= 0`, `length <= 3`, `uuid`. */
export function ruleTexts(option: Option): string[] {
  const texts: string[] = [];
  if ("range" in option) {
    const spell = option.kind === "date" ? (time: unknown): string => new Date(Number(time)).toISOString() : String;
    texts.push(...rangeTexts(option.range, spell), ...option.multiples.map((value) => `multiple of ${value}`));
  }
  if ("length" in option) texts.push(...lengthTexts(option.length));
  if (option.kind === "string") texts.push(...option.formats.map(formatText));
  if (option.coerces) texts.push("coerced");
  if (option.codec) texts.push("codec");
  if (option.refinements > 0) texts.push(option.refinements > 1 ? `${option.refinements} refinements` : "refined");
  return texts;
}

/** A named format's pattern is long, and says no more than its name, unless the user gave its text. */
export function formatText({ name, regex }: TextFormat): string {
  return name && !/^(starts_with|ends_with|includes)$/.test(name) ? name : `matches ${regex}`;
}

export function optionText(option: Option): string {
  const rules = ruleTexts(option);
  return rules.length > 0 ? `${typeText(option)} (${rules.join(", ")})` : typeText(option);
}

function lengthTexts(length: Range): string[] {
  if (length.min && length.min.value === length.max?.value) return [`length ${length.min.value}`];
  return rangeTexts(length, String).map((text) => `length ${text}`);
}

function rangeTexts({ min, max }: Range, spell: (value: unknown) => string): string[] {
  const text = (sign: string, bound: Bound | undefined): string[] =>
    bound ? [`${sign}${bound.inclusive ? "=" : ""} ${spell(bound.value)}`] : [];
  return [...text(">", min), ...text("<", max)];
}
