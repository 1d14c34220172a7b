import type { Literal } from "../../runtime/values/model/model.js";

/** The schema files as the compiler sees them. It alone knows their comments, and brands, which leave no trace in zod. */
export interface Sources {
  /** All that a file exports, types included. It is empty for a file whose exports no `export *` can pass on. */
  exportsOf(file: string): ModuleExport[];
  /** The value type of an exported schema or entry, with the export's comment; or that of one of an entry's `params`. */
  exported(file: string, name: string, parameter?: string): SourceType;
}

export interface ModuleExport {
  readonly name: string;
  /** It exists at run time. */
  readonly isValue: boolean;
  /** The same for exports that pass on one declaration. */
  readonly declaration: object;
}

/** The type at one place in a value. */
export interface SourceType {
  readonly comment: string | undefined;
  /** Whether it says more than the model does: a brand, a TypeScript enum or a template literal. */
  readonly isSpecial: boolean;
  /** Without `null` and `undefined`. */
  readonly present: SourceType;
  isSameAs(other: SourceType): boolean;
  member(name: string): SourceType;
  /** The options whose member `name` may be `tag`. */
  variant(name: string, tag: Literal): SourceType;
  /** An element of a list or a set, or a value of a record or a map. */
  item(): SourceType;
  /** A key of a record or a map. */
  key(): SourceType;
}

/** A short route has met something that it cannot be sure of. Nothing that it has given may be used. */
export class Unsure extends Error {}

export function unsure(): never {
  throw new Unsure();
}
