import type { Literal } from "../../runtime/values/model/model.js";
import { commentOf } from "./comments.js";
import { type TS, ts } from "./compiler.js";
import type { PackageImport } from "./program.js";
import { type ModuleExport, type Sources, type SourceType, unsure } from "./sources.js";
import { exportOf, exportsOf } from "./symbols.js";
import { type Member, type Option, ZodCalls } from "./zod-calls.js";

/** The zod whose types `ZodCalls` is tested against. Another's might differ, and is left to the checker. */
const ZOD_VERSION = /^4\.6\./;

/** The sources as they are written, for schemas with nothing in their types but comments. */
export class WrittenSources implements Sources {
  readonly #program: TS.Program;
  readonly #checker: TS.TypeChecker;
  readonly #calls: ZodCalls;

  constructor(program: TS.Program) {
    this.#program = program;
    this.#checker = program.getTypeChecker();
    this.#calls = new ZodCalls(this.#checker);
  }

  exportsOf(file: string): ModuleExport[] {
    const all = exportsOf(this.#program, file);
    // With the standard library, a type named `valueOf` passes for a value.
    const isClear = ({ name, declaration }: (typeof all)[number]): boolean =>
      !this.#checker.isUnknownSymbol(declaration) && !(name in Object.prototype);
    return all.every(isClear) ? all : unsure();
  }

  exported(file: string, name: string, parameter?: string): SourceType {
    const symbol = exportOf(this.#program, file, name) ?? unsure();
    const member = parameter === undefined ? this.#calls.exported(symbol) : this.#calls.parameter(symbol, parameter);
    return typeOf([member], this.#checker);
  }
}

/** Whether zod's types and ours are known to be as `ZodCalls` takes them, in a project of these files and packages. */
export function canBeReadAsWritten(own: TS.Program, packages: readonly PackageImport[]): boolean {
  return packages.every(isKnown) && own.getSourceFiles().every(standsAlone);
}

/** Any other package might add to zod's types. */
function isKnown({ specifier, resolved }: PackageImport): boolean {
  if (!resolved) return false;
  if (specifier === "reem-ts/schema") return /\/schema\/index\.(d\.)?ts$/.test(resolved.resolvedFileName);
  if (/^reem-ts(\/|$)/.test(specifier)) return true;
  return resolved.packageId?.name === "zod" && ZOD_VERSION.test(resolved.packageId.version);
}

/** Whether it is TypeScript that adds to no other module, and brings no package's names in unseen. */
function standsAlone(file: TS.SourceFile): boolean {
  const references = [...file.referencedFiles, ...file.typeReferenceDirectives, ...file.libReferenceDirectives];
  const reachesOut = (statement: TS.Statement): boolean =>
    ts.isModuleDeclaration(statement)
      ? !(statement.flags & ts.NodeFlags.Namespace)
      : ts.isExportDeclaration(statement) && /^.(zod|reem-ts)\b/.test(statement.moduleSpecifier?.getText(file) ?? "");
  if (file.fileName.endsWith(".json")) return true;
  const isModule = /\.[cm]?tsx?$/.test(file.fileName) && ts.isExternalModule(file);
  return isModule && references.length === 0 && !file.statements.some(reachesOut);
}

function typeOf(members: readonly Member[], checker: TS.TypeChecker): SourceType {
  const comments = members.flatMap(({ symbol }) => (symbol && commentOf(symbol, checker)) || []);
  // Which of two comments wins depends on the order in which the checker makes types.
  if (comments.some((comment) => comment !== comments[0])) unsure();
  const options = members.length === 1 ? (members[0] as Member).options : members.flatMap(({ options }) => options);
  return new WrittenType(checker, options, comments[0]);
}

class WrittenType implements SourceType {
  readonly comment: string | undefined;
  readonly isSpecial = false;
  readonly #checker: TS.TypeChecker;
  readonly #options: readonly Option[];

  constructor(checker: TS.TypeChecker, options: readonly Option[], comment?: string) {
    this.#checker = checker;
    this.#options = options;
    this.comment = comment;
  }

  // These two are asked only of borrowed types.
  get present(): SourceType {
    return unsure();
  }

  isSameAs(): boolean {
    return unsure();
  }

  member(name: string): SourceType {
    const members = this.#containers().flatMap((option): Member | [] => {
      if (option.kind === "object" || option.kind === "tuple") return option.members.get(name) ?? [];
      return option.kind === "record" && this.#options.length === 1 ? { options: option.item } : unsure();
    });
    return typeOf(members, this.#checker);
  }

  variant(name: string, tag: Literal): SourceType {
    const admits = (option: Option): boolean => {
      const [only, other] = (option.kind === "object" && option.members.get(name)?.options) || unsure();
      const values = (only?.kind === "scalar" && !other && only.values) || unsure();
      return values.some((value) => (typeof value === "boolean" ? String(value) === String(tag) : value === tag));
    };
    return new WrittenType(this.#checker, this.#containers().filter(admits));
  }

  item(): SourceType {
    return new WrittenType(this.#checker, this.#parts("item"));
  }

  key(): SourceType {
    return new WrittenType(this.#checker, this.#parts("key"));
  }

  #parts(which: "item" | "key"): Option[] {
    // All that a loose object has beyond its members is unknown.
    return this.#containers().flatMap((option) =>
      "item" in option ? option[which] : option.kind === "object" ? [] : unsure(),
    );
  }

  /** The checker looks into all options of a union at once, and finds more in a mixture than is written. */
  #containers(): Option[] {
    const containers = this.#options.filter(({ kind }) => kind !== "scalar");
    const isUniform = containers.every(({ kind }) => kind === containers[0]?.kind && kind !== "opaque");
    // Of several records, some may have a fixed set of keys.
    return isUniform && (containers.length <= 1 || containers[0]?.kind !== "record") ? containers : unsure();
  }
}
