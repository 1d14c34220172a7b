import { readFileSync } from "node:fs";
import { join, relative } from "node:path";
import ts from "typescript";
import { expect, test } from "vitest";
import { ROOT } from "../support/root.js";

// An editor shows what is in the built declarations, so these tests read those, and not the source.

const BUILT = join(ROOT, "dist/types");

/** The declarations that the build would write, by their paths. Nothing is written. */
function emitDeclarations(): Map<string, string> {
  const json = ts.readConfigFile(join(ROOT, "tsconfig.build.json"), ts.sys.readFile).config;
  const { fileNames, options } = ts.parseJsonConfigFileContent(json, ts.sys, ROOT);
  const files = new Map<string, string>();
  ts.createProgram(fileNames, options).emit(undefined, (name, text) => files.set(name, text));
  return files;
}

/** Each file of types that `exports` names. The portable and CommonJS ones are copies of those under dist/types. */
function entryPoints(): string[] {
  const { exports } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
  return [...new Set([...JSON.stringify(exports).matchAll(/types\/([\w/]+\.d\.ts)/g)].map(([, file]) => file))];
}

function programOf(files: Map<string, string>, roots: string[]): ts.Program {
  const options = { strict: true, module: ts.ModuleKind.NodeNext, lib: ["lib.esnext.d.ts"], types: [] };
  const host = ts.createCompilerHost(options);
  host.readFile = (name) => files.get(name) ?? ts.sys.readFile(name);
  host.fileExists = (name) => files.has(name) || ts.sys.fileExists(name);
  host.directoryExists = (name) => `${name}/`.startsWith(join(ROOT, "dist/")) || ts.sys.directoryExists(name);
  return ts.createProgram(roots, options, host);
}

/**
 * What a user can reach from a module, with whether it has hover text: its exports, and the members of every type that
 * those mention. So it includes options that are written inline, and types that are returned but not exported.
 */
function reachableFrom(program: ts.Program, file: string): Map<string, boolean> {
  const checker = program.getTypeChecker();
  const found = new Map<string, boolean>();
  const seen = new Set<ts.Node>();
  const resolve = (symbol: ts.Symbol) =>
    symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
  const ours = (symbol: ts.Symbol) =>
    (symbol.declarations ?? []).filter((node) => node.getSourceFile().fileName.startsWith(BUILT));

  function record(node: ts.Node, documented: ts.Symbol | ts.Signature): void {
    const names = [];
    for (let at = node; at; at = at.parent) if (ts.getNameOfDeclaration(at)) names.unshift(at.name.getText());
    const where = `${relative(BUILT, node.getSourceFile().fileName).replace(".d.ts", ".ts")}: ${names.join(".")}`;
    const name = ts.isCallSignatureDeclaration(node) || ts.isConstructorDeclaration(node) ? `${where}()` : where;
    found.set(name, found.get(name) !== false && documented.getDocumentationComment(checker).length > 0);
  }

  function visit(node: ts.Node): void {
    if (seen.has(node) || ts.getCombinedModifierFlags(node) & ts.ModifierFlags.NonPublicAccessibilityModifier) return;
    seen.add(node);
    if (ts.isTypeElement(node) || ts.isClassElement(node)) {
      // A member whose name is a symbol or is private cannot be hovered over in a user's code.
      if (node.name && (ts.isComputedPropertyName(node.name) || ts.isPrivateIdentifier(node.name))) return;
      if (node.name) record(node, checker.getSymbolAtLocation(node.name));
      else if (ts.isCallSignatureDeclaration(node)) record(node, checker.getSignatureFromDeclaration(node));
    }
    if (ts.isIdentifier(node) && !("name" in node.parent && node.parent.name === node)) {
      const symbol = checker.getSymbolAtLocation(node);
      if (symbol) ours(resolve(symbol)).forEach(visit);
    }
    // What a conditional type tests for is a pattern, and no value of a user's.
    if (ts.isConditionalTypeNode(node)) [node.trueType, node.falseType].forEach(visit);
    // Nor is a table that only serves to look types up, as in `Table[Name]` and `keyof Table`.
    else if (!ts.isIndexedAccessTypeNode(node) && node.operator !== ts.SyntaxKind.KeyOfKeyword)
      ts.forEachChild(node, visit);
  }

  for (const symbol of checker
    .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)))
    .map(resolve)) {
    for (const declaration of ours(symbol)) {
      record(declaration, symbol);
      visit(declaration);
    }
  }
  return found;
}

const SAMPLE = join(BUILT, "sample.d.ts");
const files = emitDeclarations().set(
  SAMPLE,
  `interface Result {
     bare: number;
     /** Text. */
     documented: number;
   }
   /** Text. */
   export declare function run(options: { inline?: boolean }): Promise<Result>;
   export declare class Bare { method(): void; private hidden; }
   export {};`,
);
const entries = entryPoints();
const program = programOf(files, [SAMPLE, ...entries.map((entry) => join(BUILT, entry))]);
const bareIn = (file: string) => [...reachableFrom(program, file)].flatMap(([name, has]) => (has ? [] : [name]));

test.each(entries)("all that %s makes public has hover text", (entry) => {
  expect(bareIn(join(BUILT, entry))).toEqual([]);
});

test("the search finds a bare export, method, inline option and member of a result", () => {
  expect(bareIn(SAMPLE).sort()).toEqual(
    ["Bare", "Bare.method", "Result.bare", "run.options.inline"].map((name) => `sample.ts: ${name}`),
  );
});

test("the search reaches the operations of generated nodes", () => {
  const names = [...reachableFrom(program, join(BUILT, "runtime/codegen/v1.d.ts")).keys()];
  const operations = ["read", "write", "update", "increment", "append", "at", "publish", "listen", "updates", "all"];
  expect(operations.filter((operation) => !names.some((name) => name.endsWith(`.${operation}`)))).toEqual([]);
});
