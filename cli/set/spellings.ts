const WORDS: Readonly<Record<string, string>> = { true: "true", false: "false", null: "null", none: "null" };
const JSON_NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?(e[+-]?\d+)?$/i;

/** Each JSON value that a bare word or number may have been meant as. They are only ever suggested, never stored. */
export function spellingsOf(given: string): string[] {
  const text = given.trim().replace(/^[−–]/, "-");
  if (Object.hasOwn(WORDS, text.toLowerCase())) return [WORDS[text.toLowerCase()] as string];
  if (/^0(x[\da-f]+|o[0-7]+|b[01]+)$/i.test(text)) return [String(BigInt(text))];

  const readings = [
    text.replace(",", "."),
    /^[-+]?[1-9]\d{0,2}([,_' ]\d{3})+(\.\d+)?$/.test(text) ? text.replace(/[,_' ]/g, "") : "",
    /^[-+]?[1-9]\d{0,2}([. ]\d{3})+(,\d+)?$/.test(text) ? text.replace(/[. ]/g, "").replace(",", ".") : "",
  ];
  const numbers = [...new Set(readings.map(tidy))].filter((number) => JSON_NUMBER.test(number));
  const items = text.split(",").map((item) => tidy(item.trim()));
  const isList = numbers.length === 0 && items.length > 1 && items.every((item) => JSON_NUMBER.test(item));
  return isList ? [`'[${items.join(", ")}]'`] : numbers;
}

/** With no plus, no leading zeros, and a digit on each side of the point. */
function tidy(number: string): string {
  return number
    .replace(/^\+(?!-)/, "")
    .replace(/^(-?)0+(?=\d)/, "$1")
    .replace(/^(-?)\.(?=\d)/, "$10.")
    .replace(/(?<=\d)\.(?=e|$)/i, "");
}
