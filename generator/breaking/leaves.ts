import { parseDate } from "../../runtime/values/model/iso-date.js";
import type { Literal } from "../../runtime/values/model/model.js";
import { type Bound, between, type Option, type Range, type TextFormat } from "../contract-json/options.js";
import { all, any, type Fit, fitIf } from "./change.js";

// Each rule here mirrors a case of runtime/values/model/decode.ts: `written` is what encode.ts stores, `reader` what accepts it.

type Numeric = Extract<Option, { range: unknown }>;
type Text = Extract<Option, { kind: "string" }>;

const SAFE_INTEGERS = between(Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER);

/** zod checks these by their pattern and nothing more. */
const PATTERN_ONLY = /^(starts_with|ends_with|includes|lowercase|uppercase|email|uuid|guid|date-time|date|time)$/;

/** Whether every value of an option that has no parts is accepted by one of `readers`. */
export function leafFits(written: Option, readers: readonly Option[]): Fit {
  const whole = any(readers.map((reader) => all([formFits(written, reader), codeFits(written, reader)])));
  if (written.kind !== "boolean") return whole;
  return any([whole, all([true, false].map((value) => leafFits({ ...written, kind: "literal", value }, readers)))]);
}

/** The user's code cannot be seen. Where both sides have some it is taken to be the same, and the report says so. */
export function codeFits(written: Option, reader: Option): Fit {
  const isNew = reader.refinements > written.refinements || (reader.codec && !written.codec);
  const meetsOtherType = (reader.refinements > 0 || reader.codec) && reader.kind !== written.kind;
  return isNew || meetsOtherType ? "maybe" : "yes";
}

function formFits(written: Option, reader: Option): Fit {
  // Only a program that was given the ship can unpack it.
  if (reader.kind === "unknown") return written.kind === "ship" ? "maybe" : "yes";
  return any([strictlyFits(written, reader), reader.coerces ? coerced(written, reader) : "no"]);
}

function strictlyFits(written: Option, reader: Option): Fit {
  if (written.kind === "literal") return valueFits(written.value, reader);
  if ("dtype" in written && "dtype" in reader) {
    const axesFit = reader.shape?.every((length, axis) => length === null || length === written.shape?.[axis]);
    const shapeFits = !reader.shape || (reader.shape.length === written.shape?.length && axesFit === true);
    return fitIf(shapeFits && (reader.dtype === undefined || reader.dtype === written.dtype));
  }
  if (written.kind === "date" && reader.kind === "string") {
    const text: Text = { ...written, kind: "string", length: between(24, 27), formats: [] };
    return all([lengthFits(text.length, reader.length), reader.formats.length > 0 ? "maybe" : "yes"]);
  }
  if (written.kind === "string" && reader.kind === "string") return textFits(written, reader);
  if (written.kind === "string" && (reader.kind === "date" || reader.kind === "bigint")) {
    const mayBeOne = ({ name }: TextFormat): boolean => !name || (name === "date-time" && reader.kind === "date");
    return written.formats.some(mayBeOne) ? "maybe" : "no";
  }
  if ("range" in written && "range" in reader) return numberFits(written, reader);
  if (written.kind === "ship" && reader.kind === "ship") return fitIf(written.label === reader.label);
  return fitIf(written.kind === "boolean" && reader.kind === "boolean");
}

function coerced(written: Option, reader: Option): Fit {
  const isScalar = ["string", "boolean", "literal"].includes(written.kind) || "range" in written;
  if (!isScalar || (written.kind === "literal" && written.value === null)) return "no";
  // A value of the reader's own type is not converted, so its rules have had the last word.
  const type = written.kind === "literal" ? typeof written.value : written.kind;
  if (type === reader.kind || (type !== "string" && type !== "boolean" && "range" in reader)) return "no";
  if (reader.kind !== "string") return reader.kind === "boolean" ? "yes" : "maybe";
  return reader.formats.length > 0 || reader.length.min || reader.length.max ? "maybe" : "yes";
}

export function valueFits(value: Literal, reader: Option): Fit {
  if (reader.kind === "literal") return fitIf(reader.value === value);
  if (reader.kind === "boolean") return fitIf(typeof value === "boolean");
  if (reader.kind === "string" && typeof value === "string") {
    const length = between([...value].length, value.length);
    return all([lengthFits(length, reader.length), ...reader.formats.map((format) => matches(value, format))]);
  }
  if (!("range" in reader)) return "no";
  const number = numberIn(value, reader.kind);
  if (number === undefined) return "no";
  const multiples = reader.multiples.map((multiple) => divides(multiple, number));
  return all([fitIf(within(between(number, number), reader.range)), ...multiples]);
}

/** What a reader of this kind makes of a stored value, if it takes it. */
function numberIn(value: Literal, kind: Numeric["kind"]): number | bigint | undefined {
  if (typeof value === "number") {
    return kind === "number" || (kind !== "date" && Number.isSafeInteger(value)) ? value : undefined;
  }
  if (typeof value !== "string") return undefined;
  if (kind === "bigint") return /^-?\d+$/.test(value) ? BigInt(value) : undefined;
  const date = kind === "date" && parseDate(value);
  return date instanceof Date ? date.getTime() : undefined;
}

function matches(text: string, { name, regex }: TextFormat): Fit {
  if (regex === undefined) return "maybe";
  const end = regex.lastIndexOf("/");
  // contract.json does not keep the u flag, which gives these another meaning.
  if (/\\[pP]\{|\\u\{/.test(regex) || /[\u{10000}-\u{10ffff}]/u.test(text)) return "maybe";
  if (!new RegExp(regex.slice(1, end), regex.slice(end + 1)).test(text)) return "no";
  return name === undefined || PATTERN_ONLY.test(name) ? "yes" : "maybe";
}

function textFits(written: Text, reader: Text): Fit {
  const formats = reader.formats.map(({ name, regex }): Fit => {
    if (written.formats.some((format) => format.name === name && format.regex === regex)) return "yes";
    // Whether one pattern implies another is not worked out. Two formats with different names hardly ever do.
    const isRelated = (format: TextFormat): boolean => !name || !format.name || format.name === name;
    return written.formats.some(isRelated) ? "maybe" : "no";
  });
  return all([lengthFits(written.length, reader.length), ...formats]);
}

export function lengthFits(written: Range, reader: Range): Fit {
  return fitIf(within({ min: written.min ?? { value: 0, inclusive: true }, max: written.max }, reader));
}

function numberFits(written: Numeric, reader: Numeric): Fit {
  if ((written.kind === "date") !== (reader.kind === "date")) return "no";
  if (written.kind === "number" && reader.kind !== "number") return "no";
  const range = written.kind === "integer" ? wholeRange(written.range) : written.range;
  // Past the safe integers, a bigint is stored in a way that only a bigint reads.
  if (written.kind === "bigint" && reader.kind !== "bigint" && !within(range, SAFE_INTEGERS)) return "no";
  const steps = written.kind === "number" ? written.multiples : [...written.multiples, 1];
  const multiples = reader.multiples.map((multiple) => any(steps.map((step) => divides(multiple, step))));
  return all([fitIf(within(range, reader.range)), ...multiples]);
}

function divides(divisor: number | bigint, value: number | bigint): Fit {
  if (divisor === value) return "yes";
  if (Number(divisor) !== 0 && [divisor, value].every((n) => Number.isInteger(Number(n)))) {
    return fitIf(BigInt(value) % BigInt(divisor) === 0n);
  }
  // zod allows for rounding here, by an amount that depends on the value.
  const ratio = Number(value) / Number(divisor);
  return Math.abs(ratio - Math.round(ratio)) < 1e-9 ? "maybe" : "no";
}

/** The first and the last safe integer in a range. */
function wholeRange({ min, max }: Range): Range {
  const first = !min ? -Infinity : min.inclusive ? Math.ceil(Number(min.value)) : Math.floor(Number(min.value)) + 1;
  const last = !max ? Infinity : max.inclusive ? Math.floor(Number(max.value)) : Math.ceil(Number(max.value)) - 1;
  return between(Math.max(first, Number.MIN_SAFE_INTEGER), Math.min(last, Number.MAX_SAFE_INTEGER));
}

function within(inner: Range, outer: Range): boolean {
  const ordered = (low: Bound, high: Bound, mayTouch: boolean): boolean =>
    mayTouch ? low.value <= high.value : low.value < high.value;
  const { min, max } = inner;
  return (
    (!outer.min || (!!min && ordered(outer.min, min, outer.min.inclusive || !min.inclusive))) &&
    (!outer.max || (!!max && ordered(max, outer.max, outer.max.inclusive || !max.inclusive)))
  );
}
