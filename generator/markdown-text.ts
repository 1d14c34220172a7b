import { quote } from "../runtime/values/path.js";

/** An example between two lines of three backticks, with its lines as the one group. */
const FENCED = /^```.*\r?\n([\s\S]*?)\r?\n```$/m;

/** Inside a table, a pipe needs a backslash even in a code span. Elsewhere the span would show the backslash. */
const PIPE_IN_TABLE = "\\|";

/** A description for a table's cell, which must be one line. */
export function cell(description = ""): string {
  return blocksOf(description, PIPE_IN_TABLE).join("<br>");
}

/** A description that stands by itself. */
export function paragraphs(description = ""): string {
  return blocksOf(description, "|").join("\n\n");
}

/** A code span for a table's cell. */
export function code(raw: string): string {
  return span(raw, PIPE_IN_TABLE);
}

/** Each paragraph or example, on one line. */
function blocksOf(description: string, pipe: string): string[] {
  const codeLine = (line: string): string =>
    line.trim() && "&nbsp;".repeat(line.search(/\S/)) + span(line.trim(), pipe);
  return description
    .split(FENCED)
    .flatMap((part, i) => (i % 2 === 0 ? text(part).split(/\n{2,}/) : part.split("\n").map(codeLine).join("<br>")))
    .map((block) => block.replaceAll("\n", " "))
    .filter(Boolean);
}

/** What a span cannot hold is shown as text instead. */
function span(raw: string, pipe: string): string {
  const shown = /^$|^\s|\s$|\p{Cc}/u.test(raw) ? quote(raw) : raw;
  return /`|\\\||\{[{%]/.test(shown) ? cell(shown) : `\`${shown.replaceAll("|", pipe)}\``;
}

/** Users' text, which no renderer may take for markup, HTML or a template. */
function text(raw: string): string {
  return raw
    .replace(/\r\n?|[\u2028\u2029]/g, "\n")
    .replace(/(?!\n)\p{Cc}/gu, " ")
    .replace(/^ +| +$/gm, "")
    .replace(/[\\`*_[\]|~$#{}]|^[-+=]|(?<=^\d+)[.)]/gm, "\\$&")
    .replace(/[&<>]/g, (char) => `&${{ "&": "amp", "<": "lt" }[char] ?? "gt"};`)
    .trim();
}
