/** What the tutorial tells its reader to do or to expect. */
export type Step =
  | { readonly kind: "file"; readonly name: string; readonly text: string }
  | { readonly kind: "command"; readonly command: string; readonly prints: RegExp }
  | { readonly kind: "later"; readonly line: string };

/**
 * The steps of each numbered section. A `console` block holds commands and what they print, and a `text` block a line that
 * a running command prints later. Any other block is a file, whose name ends the sentence before it.
 */
export function stepsOf(page: string): Step[][] {
  return page
    .split(/^## \d+\. /m)
    .slice(1)
    .map((section) =>
      [...section.matchAll(/(?:`([\w./]+)`:\n\n)?^```(\w+)\n(.*?)^```/gms)].flatMap(
        ([, name, language, text]): Step[] => {
          if (language === "console") return text.split(/^\$ /m).slice(1).map(commandOf);
          if (language === "text") return [{ kind: "later", line: text }];
          if (!name) throw new Error(`the tutorial does not name this file:\n${text}`);
          return [{ kind: "file", name, text }];
        },
      ),
    );
}

function commandOf(text: string): Step {
  const [command, ...lines] = text.trimEnd().split("\n");
  const literals = lines
    .join("\n")
    .split("...")
    .map((literal) => literal.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&"));
  return { kind: "command", command, prints: new RegExp(`^\\s*${literals.join(".*")}\\s*$`, "s") };
}
