import type { Literal } from "../../runtime/values/model/model.js";
import { commentOf } from "./comments.js";
import { type TS, ts } from "./compiler.js";
import { type ModuleExport, type Sources, type SourceType, unsure } from "./sources.js";
import { exportOf, exportsOf } from "./symbols.js";

interface Checking {
  readonly checker: TS.TypeChecker;
  /** It is not asked about every export, and so may put a union's options in another order than it otherwise would. */
  readonly isPartial: boolean;
}

/** The sources by the types that the checker infers. */
export class InferredSources implements Sources {
  readonly #program: TS.Program;
  readonly #checking: Checking;

  constructor(program: TS.Program, isPartial = false) {
    this.#program = program;
    this.#checking = { checker: program.getTypeChecker(), isPartial };
  }

  exportsOf(file: string): ModuleExport[] {
    return exportsOf(this.#program, file);
  }

  exported(file: string, name: string, parameter?: string): SourceType {
    const { checker } = this.#checking;
    const symbol = exportOf(this.#program, file, name);
    if (!symbol) return new InferredType(this.#checking, []);
    const own = new InferredType(this.#checking, [checker.getTypeOfSymbol(symbol)]);
    if (parameter !== undefined) {
      const given = own.member("params").member(parameter);
      return new InferredType(this.#checking, given.member("_zod").member("output").types, given.comment);
    }
    const schema = own.member("_zod").types.length > 0 ? own : own.member("schema");
    return new InferredType(this.#checking, schema.member("_zod").member("output").types, commentOf(symbol, checker));
  }
}

const UNPRINTABLE = ts.TypeFlags.TemplateLiteral | ts.TypeFlags.StringMapping | ts.TypeFlags.EnumLike;

/** A type as the options of a union. It has none where the compiler cannot follow. */
class InferredType implements SourceType {
  readonly types: readonly TS.Type[];
  readonly comment: string | undefined;
  readonly #checking: Checking;

  constructor(checking: Checking, types: readonly TS.Type[], comment?: string) {
    this.#checking = checking;
    this.types = types.flatMap((type) => (type.isUnion() ? type.types : type));
    this.comment = comment;
  }

  get isSpecial(): boolean {
    const isBrand = (property: TS.Symbol): boolean => String(property.escapedName).startsWith("__@$brand");
    return this.types.some(
      (type) => type.flags & UNPRINTABLE || (type.isIntersection() && type.getProperties().some(isBrand)),
    );
  }

  get present(): InferredType {
    return this.#of(this.types.filter((type) => !(type.flags & (ts.TypeFlags.Null | ts.TypeFlags.Undefined))));
  }

  isSameAs(other: SourceType): boolean {
    if (!(other instanceof InferredType)) return unsure();
    return this.types.length === other.types.length && this.types.every((type) => other.types.includes(type));
  }

  member(name: string): InferredType {
    const symbols = this.#objects.flatMap((type) => this.#checker.getPropertyOfType(type, name) ?? []);
    const comments = new Set(symbols.flatMap((symbol) => commentOf(symbol, this.#checker) || []));
    const [comment] = comments.size > 1 && this.#checking.isPartial ? unsure() : comments;
    return new InferredType(
      this.#checking,
      symbols.map((symbol) => this.#checker.getTypeOfSymbol(symbol)),
      comment,
    );
  }

  variant(name: string, tag: Literal): InferredType {
    const admits = (type: TS.Type): boolean =>
      type.isLiteral() ? type.value === tag : this.#checker.typeToString(type) === String(tag);
    return this.#of(this.types.filter((type) => this.#of([type]).member(name).types.some(admits)));
  }

  item(): InferredType {
    return this.#of(
      this.#objects.flatMap((type) => this.#arguments(type)?.at(-1) ?? this.#indexes(type).map((info) => info.type)),
    );
  }

  key(): InferredType {
    return this.#of(
      this.#objects.flatMap((type) => this.#arguments(type)?.[0] ?? this.#indexes(type).map((info) => info.keyType)),
    );
  }

  get #checker(): TS.TypeChecker {
    return this.#checking.checker;
  }

  get #objects(): TS.Type[] {
    return this.types.filter((type) => type.flags & (ts.TypeFlags.Object | ts.TypeFlags.Intersection));
  }

  #of(types: readonly TS.Type[]): InferredType {
    return new InferredType(this.#checking, types);
  }

  #arguments(type: TS.Type): readonly TS.Type[] | undefined {
    const isCollection = /^(Readonly)?(Set|Map)$/.test(type.getSymbol()?.name ?? "");
    return isCollection ? this.#checker.getTypeArguments(type as TS.TypeReference) : undefined;
  }

  #indexes(type: TS.Type): readonly TS.IndexInfo[] {
    return this.#checker.getIndexInfosOfType(type);
  }
}
