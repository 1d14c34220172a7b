import { type TS, ts } from "./compiler.js";
import type { ModuleExport } from "./sources.js";

// What every route asks of the compiler in the same way.

export function exportsOf(program: TS.Program, file: string): (ModuleExport & { readonly declaration: TS.Symbol })[] {
  const checker = program.getTypeChecker();
  const module = moduleOf(program, file);
  if (!module || module.exports?.has(ts.InternalSymbolName.ExportEquals)) return [];
  const values = checker.getTypeOfSymbol(module);
  return checker.getExportsOfModule(module).map((symbol) => ({
    name: symbol.name,
    isValue: checker.getPropertyOfType(values, symbol.name) !== undefined,
    declaration: originOf(symbol, checker),
  }));
}

/** What a file exports under `name`, followed to where it is declared. */
export function exportOf(program: TS.Program, file: string, name: string): TS.Symbol | undefined {
  const checker = program.getTypeChecker();
  const module = moduleOf(program, file);
  const found = module && checker.tryGetMemberInModuleExports(name, module);
  return found && originOf(found, checker);
}

export function originOf(symbol: TS.Symbol, checker: TS.TypeChecker): TS.Symbol {
  return symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
}

function moduleOf(program: TS.Program, file: string): TS.Symbol | undefined {
  const source = program.getSourceFile(file);
  return source && program.getTypeChecker().getSymbolAtLocation(source);
}

export function commentOf(symbol: TS.Symbol, checker: TS.TypeChecker): string | undefined {
  const tags = symbol.getJsDocTags(checker).map((tag) => tagText(symbol, tag.name, ts.displayPartsToString(tag.text)));
  const text = [ts.displayPartsToString(symbol.getDocumentationComment(checker)), ...tags].join("\n");
  return text.replace(/\r\n?/g, "\n").trim() || inlineCommentOf(symbol);
}

/** The compiler drops the line break after a tag's name, without which a code fence would not start a line. */
function tagText(symbol: TS.Symbol, name: string, text: string): string {
  const written = symbol.declarations
    ?.flatMap((declaration) => ts.getJSDocTags(declaration))
    .find((tag) => tag.tagName.text === name && ts.getTextOfJSDocComment(tag.comment) === text);
  const isBelow = written && /^@\S+[ \t]*[\r\n]/.test(written.getText());
  return `@${name}${isBelow ? "\n" : " "}${text}`.trim();
}

/** The compiler passes over a doc comment that shares a line with the code before it, as in a one-line object. */
function inlineCommentOf(symbol: TS.Symbol): string | undefined {
  const declaration = symbol.declarations?.find(ts.isPropertyAssignment);
  const before = declaration?.getFullText().slice(0, declaration.getLeadingTriviaWidth());
  return /^ *\/\*\*(.+)\*\/ *$/.exec(before ?? "")?.[1]?.trim();
}
