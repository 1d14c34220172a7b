import { type TS, ts } from "./compiler.js";
import { unsure } from "./sources.js";
import { originOf } from "./symbols.js";

// What can be told of an expression without its type.

export type Constant = string | number | boolean;

/** What a constant is made from. With an annotation, its type would be another. */
export function initializerOf(symbol: TS.Symbol | undefined, checker: TS.TypeChecker): TS.Expression {
  const declaration = symbol && originOf(symbol, checker).valueDeclaration;
  if (!declaration || !ts.isVariableDeclaration(declaration) || declaration.type) return unsure();
  const { parent, initializer } = declaration;
  // Inside a function or a block, the type might be narrowed.
  const isConstant = parent.flags & ts.NodeFlags.Const && ts.isSourceFile(parent.parent.parent);
  return (isConstant && initializer) || unsure();
}

/** The expression itself, or the one that it names. */
export function definitionOf(node: TS.Expression, checker: TS.TypeChecker): TS.Expression {
  const seen = new Set<TS.Expression>();
  let at = node;
  while (ts.isParenthesizedExpression(at) || ts.isIdentifier(at) || isInNamespace(at, checker)) {
    if (seen.has(at)) unsure();
    seen.add(at);
    at = ts.isParenthesizedExpression(at) ? at.expression : initializerOf(symbolOf(at, checker), checker);
  }
  return at;
}

/** As in `parts.Pose`, after `import * as parts`. */
function isInNamespace(node: TS.Expression, checker: TS.TypeChecker): boolean {
  if (!ts.isPropertyAccessExpression(node) || !ts.isIdentifier(node.expression)) return false;
  return symbolOf(node.expression, checker)?.declarations?.some(ts.isNamespaceImport) ?? false;
}

function symbolOf(node: TS.Expression, checker: TS.TypeChecker): TS.Symbol | undefined {
  if (ts.isIdentifier(node))
    return checker.resolveName(node.text, node, ts.SymbolFlags.Value | ts.SymbolFlags.Alias, false);
  const { expression, name } = node as TS.PropertyAccessExpression;
  return checker.tryGetMemberInModuleExports(name.text, originOf(symbolOf(expression, checker) as TS.Symbol, checker));
}

/** The name of something of zod's or ours, such as `z.iso.date` or `reem.key`, however it was imported. */
export function importedName(node: TS.Expression, checker: TS.TypeChecker): string | undefined {
  if (ts.isPropertyAccessExpression(node)) {
    const outer = importedName(node.expression, checker);
    return outer === "z" && node.name.text === "z" ? outer : outer && `${outer}.${node.name.text}`;
  }
  const [declaration, other] = (ts.isIdentifier(node) && symbolOf(node, checker)?.declarations) || [];
  const from = declaration && !other && ts.findAncestor(declaration, ts.isImportDeclaration)?.moduleSpecifier;
  if (!declaration || !from) return undefined;
  const { text } = from as TS.StringLiteral;
  const root = text === "zod" || text === "zod/v4" ? "z" : text === "reem-ts/schema" ? "reem" : undefined;
  const name = ts.isImportSpecifier(declaration) && (declaration.propertyName ?? declaration.name).text;
  return root && name && name !== "z" ? `${root}.${name}` : root;
}

/** The values of a literal, or of a list of them, which may be under a name. An enum's members are none. */
export function constantsOf(node: TS.Expression, checker: TS.TypeChecker): Constant[] {
  const given = definitionOf(node, checker);
  const isFixed = ts.isAsExpression(given) && ts.isConstTypeReference(given.type);
  const value = isFixed ? given.expression : given;
  if (!ts.isArrayLiteralExpression(value)) return [constantOf(value)];
  // A list under a name keeps its values in its type only with `as const`.
  return isFixed || given === node ? value.elements.map(constantOf) : unsure();
}

function constantOf(node: TS.Expression): Constant {
  if (ts.isStringLiteralLike(node)) return node.text;
  if (ts.isNumericLiteral(node)) return Number(node.text);
  if (
    ts.isPrefixUnaryExpression(node) &&
    node.operator === ts.SyntaxKind.MinusToken &&
    ts.isNumericLiteral(node.operand)
  )
    return -Number(node.operand.text);
  return node.kind === ts.SyntaxKind.TrueKeyword || (node.kind !== ts.SyntaxKind.FalseKeyword && unsure());
}

/** Whether it has a function or a type in it, through which a schema's type could come to depend on itself. */
export function hasCode(node: TS.Node): boolean {
  if (ts.isConstTypeReference(node)) return false;
  return ts.isFunctionLike(node) || (ts.isTypeNode(node) && !ts.isExpression(node)) || !!ts.forEachChild(node, hasCode);
}
