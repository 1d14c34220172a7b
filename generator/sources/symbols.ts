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
