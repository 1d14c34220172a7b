import { type TS, ts } from "./compiler.js";

/** A symbol's doc comment: its description, then each tag on a new line. */
export function commentOf(symbol: TS.Symbol, checker: TS.TypeChecker): string | undefined {
  const declarations = symbol.declarations ?? [];
  const writtenTags = declarations.flatMap((declaration) => ts.getJSDocTags(declaration));
  const tags = symbol.getJsDocTags(checker).map((tag, i) => tagText(tag, writtenTags[i]));
  const text = [ts.displayPartsToString(symbol.getDocumentationComment(checker)), ...tags].join("\n");
  const links = text.includes("{@link") ? declarations.flatMap(linksOf) : [];
  return links.reduce(restoreLink, text).replace(/\r\n?/g, "\n").trim() || inlineCommentOf(symbol);
}

/** The compiler drops the line break after a tag's name, without which a code fence would not start a line. */
function tagText({ name, text }: TS.JSDocTagInfo, written: TS.JSDocTag | undefined): string {
  const isBelow = written?.tagName.text === name && /^@\S+[ \t]*[\r\n]/.test(written.getText());
  return `@${name}${isBelow ? "\n" : " "}${ts.displayPartsToString(text)}`.trim();
}

/** As they are written, but each on one line. */
function linksOf(declaration: TS.Declaration): string[] {
  const links = ts.getJSDocCommentsAndTags(declaration).flatMap((doc) => doc.getText().match(/\{@link[^{}]*\}/g) ?? []);
  return links.map((link) => link.replace(/\s*[\r\n][\s*]*/g, " "));
}

/**
 * The compiler gives a link in parts, for an editor to lay out. It drops or adds separators, depending on whether it
 * finds the target, and closes a link at the end of its first line. So the link is found by its other characters.
 */
function restoreLink(text: string, link: string): string {
  const characters = link.match(/[^\s|*]/g) ?? [];
  const pattern = characters.map((character) => character.replace(/\W/, "\\$&")).join("[\\s|*}]*?");
  return text.replace(new RegExp(pattern, "g"), () => link);
}

/** The compiler passes over a doc comment that shares a line with the code before it, as in a one-line object. */
function inlineCommentOf(symbol: TS.Symbol): string | undefined {
  const declaration = symbol.declarations?.find(ts.isPropertyAssignment);
  const before = declaration?.getFullText().slice(0, declaration.getLeadingTriviaWidth());
  return /^ *\/\*\*(.+)\*\/ *$/.exec(before ?? "")?.[1]?.trim();
}
