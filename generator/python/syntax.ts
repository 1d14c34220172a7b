// Users' text becomes Python only through the functions here.

const WIDTH = 120;

const KEYWORDS = `False None True and as assert async await break class continue def del elif else except finally for
  from global if import in is lambda nonlocal not or pass raise return try while with yield`.split(/\s+/);

/** What annotations in a class body refer to, and an attribute of the same name would hide. */
const IN_ANNOTATIONS = "bool bytes datetime dict float int list np property str tuple".split(" ");

const UNPRINTABLE = /[\p{Cc}\p{Cs}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;

function escapeChar(char: string): string {
  return `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`;
}

export function string(text: string): string {
  return JSON.stringify(text).replace(UNPRINTABLE, escapeChar);
}

/** A type as a string, so that it may name what is defined further down. */
export function forward(type: string): string {
  return type.includes('"') && !/['\\]/.test(type) ? `'${type}'` : string(type);
}

/** JSON as a Python expression, on several lines only where one would be too long. */
export function literal(value: unknown, indent = "", taken = 0): string {
  if (typeof value === "string") return string(value);
  if (typeof value === "number" || typeof value === "bigint") return String(value);
  if (typeof value !== "object" || value === null) return value === null ? "None" : value ? "True" : "False";
  const [open, close] = Array.isArray(value) ? "[]" : "{}";
  const parts = Object.entries(value)
    .filter(([, part]) => part !== undefined)
    .map(([name, part]) => {
      const label = open === "{" ? `${string(name)}: ` : "";
      return label + literal(part, `${indent}    `, label.length);
    });
  const line = `${open}${parts.join(", ")}${close}`;
  if (indent.length + taken + line.length < WIDTH && !line.includes("\n")) return line;
  return `${open}\n${parts.map((part) => `${indent}    ${part},\n`).join("")}${indent}${close}`;
}

/** A docstring whose later lines have `indent`, or nothing if there is no text. */
export function docstring(text: string | undefined, indent: string): string {
  const lines = (text ?? "")
    .trim()
    .split(/\r\n?|\n/)
    .map((line) =>
      line
        .trimEnd()
        .replace(/\\|"(?="|$)/g, "\\$&")
        .replace(UNPRINTABLE, escapeChar),
    );
  if (lines.length === 1) return lines[0] ? `"""${lines[0]}"""` : "";
  return `"""${lines.map((line, i) => (i > 0 && line ? indent + line : line)).join("\n")}\n${indent}"""`;
}

/** One line, which mypy will not take for an instruction. */
export function comment(text: string): string {
  return `# ${text.replace(UNPRINTABLE, escapeChar)}`.trimEnd().replace(/^# (?=type:|mypy:)/, "#: ");
}

/** Whether a name can be written as it is in a class body, where a leading `__` would be mangled. */
export function isPlainName(name: string): boolean {
  return /^(?!__)[A-Za-z_]\w*$/.test(name) && !KEYWORDS.includes(name) && !IN_ANNOTATIONS.includes(name);
}

/** Attributes for some names: `my-field` gives `my_field`, and `class` or what is `taken` gains an underscore. */
export function attributesFor(names: readonly string[], taken: (name: string) => boolean): string[] {
  const isFree = (name: string): boolean => isPlainName(name) && !name.startsWith("_") && !taken(name);
  // A name that needs no change keeps its spelling, whatever another would have been changed to.
  const used = new Set(names.filter(isFree));
  return names.map((name, index) => {
    if (isFree(name) && names.indexOf(name) === index) return name;
    const words = name
      .normalize("NFKD")
      .replace(/\p{M}/gu, "")
      .replace(/\W+/g, "_")
      .replace(/^_+|_+$/g, "");
    let attribute = /^[A-Za-z]/.test(words) ? words : `member_${words}`;
    while (!isFree(attribute) || used.has(attribute)) attribute += "_";
    used.add(attribute);
    return attribute;
  });
}

export function snakeCase(name: string): string {
  return name.replace(/([a-z\d])([A-Z])/g, "$1_$2").toLowerCase();
}
