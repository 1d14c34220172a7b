import { type TS, ts } from "./compiler.js";

/**
 * A symbol's doc comment, as it is written. The compiler's own text is meant for an editor to lay out: it takes any
 * `@word` for a tag, even in an example, and runs a link's target into its label.
 */
export function commentOf(symbol: TS.Symbol, checker: TS.TypeChecker): string | undefined {
  const docs = (symbol.declarations ?? []).flatMap((node) => ts.getJSDocCommentsAndTags(node)).filter(ts.isJSDoc);
  const written = [...new Set(docs.map(textOf))].join("\n");
  const isInherited = !written || /@inheritDoc\b/i.test(written);
  return (isInherited ? inheritedCommentOf(symbol, checker) : written).trim() || inlineCommentOf(symbol);
}

/** With no stars around it, and without the indent that all its lines share. */
function textOf(doc: TS.JSDoc): string {
  const { character } = doc.getSourceFile().getLineAndCharacterOfPosition(doc.getStart());
  const blank = (marks: string): string => " ".repeat(marks.length);
  const inside = doc
    .getText()
    .slice(0, -"*/".length)
    .replace(/^\/\*+/, blank)
    .replace(/\*+$/, "");
  const hasStars = /^.*[\r\n]\s*\*/.test(inside);
  const bare = " ".repeat(character) + (hasStars ? inside.replace(/(?<=[\r\n])[ \t]*\*/g, blank) : inside);
  const lines = bare.split(/\r\n?|\n/).map((line) => line.trimEnd());
  const margin = Math.min(...lines.filter(Boolean).map((line) => line.search(/\S/)));
  return lines
    .map((line) => line.slice(margin))
    .join("\n")
    .trim();
}

/** What a member of an interface takes from the interface that it extends, which only the checker can find. */
function inheritedCommentOf(symbol: TS.Symbol, checker: TS.TypeChecker): string {
  const tags = symbol.getJsDocTags(checker).map(({ name, text }) => `@${name} ${ts.displayPartsToString(text)}`.trim());
  return [ts.displayPartsToString(symbol.getDocumentationComment(checker)), ...tags].join("\n").replace(/\r\n?/g, "\n");
}

/** The compiler passes over a doc comment that shares a line with the code before it, as in a one-line object. */
function inlineCommentOf(symbol: TS.Symbol): string | undefined {
  const declaration = symbol.declarations?.find(({ parent }) => parent && ts.isObjectLiteralExpression(parent));
  const before = declaration?.getFullText().slice(0, declaration.getLeadingTriviaWidth());
  return /^ *\/\*{2,}(.*?)\*+\/ *$/.exec(before ?? "")?.[1]?.trim() || undefined;
}
