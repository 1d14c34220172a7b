import { join } from "node:path";
import ts from "typescript";
import { expect, test } from "vitest";
import { runScript } from "../support/processes/run.js";
import { ROOT } from "../support/root.js";

// Every line of these snapshots is a promise to users. A line may be added; none may be removed or narrowed.

const config = ts.parseJsonConfigFileContent(
  ts.readConfigFile(join(ROOT, "tsconfig.json"), ts.sys.readFile).config,
  ts.sys,
  ROOT,
);
const entries = Object.entries(config.options.paths ?? {}).map(([name, [file = ""]]) => ({
  name,
  file: join(ROOT, file),
}));
const program = ts.createProgram(
  entries.map(({ file }) => file),
  config.options,
);
const checker = program.getTypeChecker();
const FLAGS = ts.TypeFormatFlags.NoTruncation | ts.TypeFormatFlags.UseAliasDefinedOutsideCurrentScope;

function isPublic(member: ts.Symbol): boolean {
  const declaration = member.declarations?.[0];
  if (!declaration || declaration.getSourceFile().fileName.includes("node_modules") || member.name.startsWith("#"))
    return false;
  const isHidden = ts.getCombinedModifierFlags(declaration) & ts.ModifierFlags.NonPublicAccessibilityModifier;
  return !isHidden && !member.getJsDocTags().some(({ name }) => name === "internal");
}

function membersOf(type: ts.Type, prefix = ""): string[] {
  const signatures = [...type.getCallSignatures(), ...type.getConstructSignatures()];
  const members = type
    .getProperties()
    .filter(isPublic)
    .map((member) => {
      const name = checker.symbolToString(member) + (member.flags & ts.SymbolFlags.Optional ? "?" : "");
      return `  ${prefix}${name}: ${checker.typeToString(checker.getTypeOfSymbol(member), undefined, FLAGS)}`;
    });
  return [
    ...signatures.map((signature) => `  ${checker.signatureToString(signature, undefined, FLAGS)}`),
    ...members.sort(),
  ];
}

function describeExport(exported: ts.Symbol): string[] {
  const symbol = exported.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported;
  const declaration = symbol.declarations?.[0] as ts.InterfaceDeclaration | ts.TypeAliasDeclaration;
  const printer = ts.createPrinter({ removeComments: true });
  const print = (node: ts.Node) =>
    printer.printNode(ts.EmitHint.Unspecified, node, node.getSourceFile()).replace(/\s+/g, " ");
  const head =
    exported.name + (declaration.typeParameters ? `<${declaration.typeParameters.map(print).join(", ")}>` : "");
  if (ts.isTypeAliasDeclaration(declaration)) return [`type ${head} = ${print(declaration.type)}`];
  const value = symbol.flags & ts.SymbolFlags.Value ? membersOf(checker.getTypeOfSymbol(symbol), "static ") : [];
  const instance = symbol.flags & ts.SymbolFlags.Type ? membersOf(checker.getDeclaredTypeOfSymbol(symbol)) : [];
  const kind =
    symbol.flags & ts.SymbolFlags.Class ? "class" : symbol.flags & ts.SymbolFlags.Type ? "interface" : "function";
  return [`${kind} ${kind === "function" ? exported.name : head}`, ...value, ...instance];
}

test("the public API is as recorded", async () => {
  const sections = entries.map(({ name, file }) => {
    const exports = checker.getExportsOfModule(
      checker.getSymbolAtLocation(program.getSourceFile(file) as ts.Node) as ts.Symbol,
    );
    return [`# ${name}\n`, ...exports.sort((a, b) => (a.name < b.name ? -1 : 1)).flatMap(describeExport)].join("\n");
  });
  await expect(`${sections.join("\n\n")}\n`).toMatchFileSnapshot("api.txt");
});

test("the commands and their flags are as recorded", async () => {
  const termsIn = async (...args: string[]) => {
    const { stdout } = await runScript("cli/main.ts", [...args, "--help"]);
    return [...stdout.replace(/\nExamples?:.*/s, "").matchAll(/^ {2}(\S.*?)(?: {2}|$)/gm)].map(
      ([, term]) => term as string,
    );
  };
  const top = await termsIn();
  const commands = top.filter((term) => /^(?!help)\w/.test(term));
  const sections = await Promise.all(
    commands.map(async (usage) => [usage, ...(await termsIn(usage.split(" ")[0] as string))].join("\n  ")),
  );
  await expect(`${[...top.filter((term) => term.startsWith("-")), ...sections].join("\n")}\n`).toMatchFileSnapshot(
    "commands.txt",
  );
});
