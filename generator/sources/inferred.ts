import type { Literal } from "../../runtime/values/model/model.js";
import { type TS, ts } from "./compiler.js";
import type { ModuleExport, Sources, SourceType } from "./sources.js";
import { commentOf, exportOf, exportsOf } from "./symbols.js";

/** The sources by the types that the checker infers. */
export class InferredSources implements Sources {
  readonly #program: TS.Program;

  constructor(program: TS.Program) {
    this.#program = program;
  }

  exportsOf(file: string): ModuleExport[] {
    return exportsOf(this.#program, file);
  }

  exported(file: string, name: string, parameter?: string): SourceType {
    const checker = this.#program.getTypeChecker();
    const symbol = exportOf(this.#program, file, name);
    if (!symbol) return new InferredType(checker, []);
    const own = new InferredType(checker, [checker.getTypeOfSymbol(symbol)]);
    if (parameter !== undefined) {
      const given = own.member("params").member(parameter);
      return new InferredType(checker, given.member("_zod").member("output").types, given.comment);
    }
    const schema = own.member("_zod").types.length > 0 ? own : own.member("schema");
    return new InferredType(checker, schema.member("_zod").member("output").types, commentOf(symbol, checker));
  }
}

const UNPRINTABLE = ts.TypeFlags.TemplateLiteral | ts.TypeFlags.StringMapping | ts.TypeFlags.EnumLike;

/** A type as the options of a union. It has none where the compiler cannot follow. */
class InferredType implements SourceType {
  readonly types: readonly TS.Type[];
  readonly comment: string | undefined;
  readonly #checker: TS.TypeChecker;

  constructor(checker: TS.TypeChecker, types: readonly TS.Type[], comment?: string) {
    this.#checker = checker;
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

  isSameAs(other: InferredType): boolean {
    return this.types.length === other.types.length && this.types.every((type) => other.types.includes(type));
  }

  member(name: string): InferredType {
    const symbols = this.#objects.flatMap((type) => this.#checker.getPropertyOfType(type, name) ?? []);
    const comment = symbols.map((symbol) => commentOf(symbol, this.#checker)).find(Boolean);
    return new InferredType(
      this.#checker,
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

  get #objects(): TS.Type[] {
    return this.types.filter((type) => type.flags & (ts.TypeFlags.Object | ts.TypeFlags.Intersection));
  }

  #of(types: readonly TS.Type[]): InferredType {
    return new InferredType(this.#checker, types);
  }

  #arguments(type: TS.Type): readonly TS.Type[] | undefined {
    const isCollection = /^(Readonly)?(Set|Map)$/.test(type.getSymbol()?.name ?? "");
    return isCollection ? this.#checker.getTypeArguments(type as TS.TypeReference) : undefined;
  }

  #indexes(type: TS.Type): readonly TS.IndexInfo[] {
    return this.#checker.getIndexInfosOfType(type);
  }
}
