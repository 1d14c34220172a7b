import { readFileSync } from "node:fs";
import Handlebars from "handlebars";

/** Fills `templates/<name>.hbs`. Nothing is escaped: each caller escapes users' text for the language that it writes. */
export function render(name: string, context: object): string {
  const source = readFileSync(new URL(`templates/${name}.hbs`, import.meta.url), "utf8");
  return Handlebars.compile(source.replaceAll("\r\n", "\n"), { noEscape: true, strict: true })(context);
}
