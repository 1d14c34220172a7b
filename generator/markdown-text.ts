import { quote } from "../runtime/values/path.js";

/** A fenced example. Its groups are the fence and the lines inside. */
const FENCED = /^ *(`{3,}|~{3,})[^`\n]*\n([\s\S]*?)\r?\n *\1$/m;

/** What makes a renderer take text for a link, whose address would then have our backslashes in it. */
const ADDRESS_MARK = /:(?=\/\/)|(?<=www)\.|(?<=\S)@/gi;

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
  const blocks: string[] = [];
  const parts = description.split(FENCED);
  while (parts.length > 0) {
    const [prose = "", , example = ""] = parts.splice(0, 3);
    for (const paragraph of text(prose).split(/\n{2,}/)) blocks.push(paragraph.replaceAll("\n", " "));
    const lines = example.replaceAll("\t", "    ").split("\n");
    blocks.push(lines.map((line) => exampleLine(line, pipe)).join("<br>"));
  }
  return blocks.filter(Boolean);
}

function exampleLine(line: string, pipe: string): string {
  return line.trim() && "&nbsp;".repeat(line.search(/\S/)) + span(line.trim(), pipe);
}

/** What a span cannot hold, in a table or under a template engine, is shown as text instead. */
function span(raw: string, pipe: string): string {
  const shown = /^$|^\s|\s$|\p{Cc}/u.test(raw) ? quote(raw) : raw;
  if (/\\\||\{[{%]/.test(shown)) return cell(shown);
  let fence = "`";
  while (shown.includes(fence)) fence += "`";
  const padding = fence.length > 1 ? " " : "";
  return fence + padding + shown.replaceAll("|", pipe) + padding + fence;
}

/** Users' text, which no renderer may take for markup, HTML or a template. */
function text(raw: string): string {
  return raw
    .replace(/\r\n?|[\u2028\u2029]/g, "\n")
    .replace(/(?!\n)\p{Cc}/gu, " ")
    .replace(/^ +| +$/gm, "")
    .replace(/[\\`*_[\]|~$#{}]|^[-+=]|(?<=^\d+)[.)]/gm, "\\$&")
    .replace(ADDRESS_MARK, "\\$&")
    .replace(/[&<>]/g, (char) => `&${{ "&": "amp", "<": "lt" }[char] ?? "gt"};`)
    .trim();
}
