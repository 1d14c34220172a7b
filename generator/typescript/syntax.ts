// Users' text becomes TypeScript only through the functions here.

const WIDTH = 120;
const IDENTIFIER = /^[A-Za-z_$][\w$]*$/;

export function literal(value: unknown): string {
  return JSON.stringify(value).replace(/[\u2028\u2029]/g, (char) => `\\u${char.charCodeAt(0).toString(16)}`);
}

export function propertyName(name: string | number): string {
  return typeof name === "number" || IDENTIFIER.test(name) ? String(name) : literal(name);
}

export function access(object: string, name: string): string {
  return IDENTIFIER.test(name) ? `${object}.${name}` : `${object}[${literal(name)}]`;
}

/** A template literal type with `${string}` between the pieces. */
export function pattern(pieces: readonly string[]): string {
  // biome-ignore lint/suspicious/noTemplateCurlyInString: it is the text that we write
  return `\`${pieces.map((piece) => literal(piece).slice(1, -1).replace(/[`$]/g, "\\$&")).join("${string}")}\``;
}

/** The lines of a doc comment. There are none for blank text. */
export function docs(text: string | undefined): string[] {
  const safe = text
    ?.replaceAll("*/", "*\\/")
    .replaceAll("@ts-", "\\@ts-")
    .replace(/\r\n?|[\u2028\u2029]/g, "\n")
    .replace(/(?![\n\t])\p{Cc}/gu, " ")
    .trim();
  if (!safe) return [];
  // A star or a slash that starts a line is set apart from the comment's own star.
  const lines = safe.replace(/^(?=[*/])/gm, " ").split("\n");
  return lines.length === 1
    ? [`/** ${lines[0]} */`]
    : ["/**", ...lines.map((line) => (line ? ` * ${line}` : " *")), " */"];
}

export function union(options: readonly string[]): string {
  return options.includes("unknown")
    ? "unknown"
    : [...new Set(options)].filter((o) => o !== "never").join(" | ") || "never";
}

export function generic(name: string, parameters: readonly string[]): string {
  return parameters.length > 0 ? `${name}<${parameters.join(", ")}>` : name;
}

/** Lines between brackets, indented for a statement at the top level. */
export function block(open: string, lines: readonly string[], close: string): string {
  return lines.length > 0 ? [open, ...lines.map((line) => line && `  ${line}`), close].join("\n") : open + close;
}

/** The generic type of a class's declared property, with a line for each parameter if one line would be too long. */
export function classPropertyType(property: string, name: string, parameters: readonly string[]): string {
  const short = generic(name, parameters);
  if (`  declare readonly ${propertyName(property)}: ${short};`.length <= WIDTH) return short;
  return `${name}<\n    ${parameters.join(",\n    ")}\n  >`;
}

/** An interface with no members of its own. What it extends gets a line each if one line would be too long. */
export function extension(name: string, parameters: readonly string[], bases: readonly string[]): string {
  const short = `export interface ${generic(name, parameters)}`;
  const head =
    short.length <= WIDTH
      ? short
      : block(
          `export interface ${name}<`,
          parameters.map((p) => `${p},`),
          ">",
        );
  const line = `${head} extends ${bases.join(", ")} {}`;
  return line.length <= WIDTH ? line : `${head}${head === short ? "\n  " : " "}extends ${bases.join(",\n    ")} {}`;
}

/** A statement with its doc comment. */
export function documented(comment: readonly string[], statement: string): string {
  return [...comment, statement].join("\n");
}

export function print(statements: readonly string[]): string {
  return statements.join("\n\n");
}
