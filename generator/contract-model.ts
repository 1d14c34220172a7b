import { type Form, type Literal, type Model, modelOf, partsOf } from "../runtime/values/model/model.js";
import { outlineOf } from "../runtime/values/model/outline.js";
import type { Declarations, DeclaredEntry, Exported } from "./declared.js";
import type { Sources, SourceType } from "./sources/sources.js";
import { pascalCase, TypeNames } from "./type-names.js";

/**
 * What all output is made from: the declared models, copied, with the source's comments as their descriptions and with
 * a name for each type that gets one. Every cycle passes through a named model.
 */
export interface ContractModel {
  /** The schema files. */
  readonly files: readonly string[];
  readonly entries: readonly (DeclaredEntry & { readonly description: string | undefined })[];
  /** Every object, every exported schema, every entry's root, and every borrowed type, in the order of their use. */
  readonly names: ReadonlyMap<Model, string>;
  /** Aliases whose TypeScript type only the schema's source knows. What is stored is still their `inner`. */
  readonly borrowed: ReadonlyMap<Model, Route>;
  /** Aliases that have the TypeScript type of an export, as a brand with a rule added does, but are stored their own way. */
  readonly lookalikes: ReadonlyMap<Model, Model>;
  /** The names by path of types that go by an export's name. Programs may import them, so they are still declared. */
  readonly formerNames: ReadonlyMap<string, Model>;
}

/** The way from an export to a type inside it. */
export interface Route {
  readonly from: Exported;
  /** It starts at this one of an entry's `params`, and not at its value. */
  readonly parameter?: string;
  readonly steps: readonly RouteStep[];
}

export type RouteStep =
  | { readonly to: "Item" | "Key"; readonly by?: undefined }
  | { readonly to: "Member" | "Variant"; readonly by: readonly unknown[] };

/** One place in a value: its type in the source, how to get there, and what to call a type that is made for it. */
interface Site {
  readonly type: SourceType;
  readonly route: Route;
  readonly hint: string;
  /** The hint is already claimed, for this very type. */
  readonly claimed?: boolean;
  /** It is inside what a codec stores, which the source's value type does not reach. */
  readonly isStored?: boolean | undefined;
}

/** A borrowed type: the declared model, its type in the source, and the named alias that stands for it. */
interface Borrowed {
  readonly model: Model;
  readonly type: SourceType;
  readonly copy: Model;
}

export function buildContractModel(declarations: Declarations, sources: Sources): ContractModel {
  return new Builder(declarations, sources);
}

class Builder implements ContractModel {
  readonly files: readonly string[];
  readonly entries: ContractModel["entries"];
  readonly names = new Map<Model, string>();
  readonly borrowed = new Map<Model, Route>();
  readonly lookalikes = new Map<Model, Model>();
  readonly formerNames = new Map<string, Model>();
  readonly #typeNames = new TypeNames();
  /** Copies that are shared: those with names, and those still being made. */
  readonly #copies = new Map<Model, { readonly copy: Model; readonly hint: string }>();
  /** Where each exported schema is copied from, wherever it is first met. */
  readonly #exports = new Map<Model, Site>();
  readonly #borrowedExports: Borrowed[] = [];
  /** Those that are named by their paths. */
  readonly #borrowedParts: Borrowed[] = [];

  constructor({ files, entries, schemas }: Declarations, sources: Sources) {
    const siteOf = (from: Exported): Site => {
      const type = sources.exported(from.file, from.exportName);
      return { type, route: { from, steps: [] }, hint: pascalCase(from.exportName) };
    };
    const claim = (site: Site): Site => ({ ...site, hint: this.#typeNames.claim(site.hint), claimed: true });

    // What the user named comes first, then entries, so that adding a member never renames either.
    const exported = schemas.map((schema) => ({ model: schema.model, site: claim(siteOf(schema)) }));
    for (const { model, site } of exported) {
      if (!isBorrowed(model, site) && !this.#exports.has(model)) this.#exports.set(model, site);
    }
    const roots = entries.map((entry) => {
      const site = siteOf(entry);
      return { entry, site: this.#exports.has(entry.model) ? site : claim(site) };
    });

    for (const { model, site } of exported) {
      const copy = this.#declare(model, site);
      if (this.borrowed.has(copy)) this.#borrowedExports.push({ model, type: site.type, copy });
    }
    this.files = files;
    const copied = roots.map(({ entry, site }) => {
      const model = site.claimed ? this.#declare(entry.model, site) : this.#at(entry.model, site);
      return { ...entry, model, description: site.type.comment ?? model.description };
    });
    // These two come last, so that no other type's name depends on them.
    for (const part of this.#borrowedParts.splice(0)) this.#preferExportName(part, this.formerNames);
    this.entries = copied.map((entry) => ({ ...entry, params: this.#copyParams(entry, sources) }));
    for (const part of this.#borrowedParts) this.#preferExportName(part);
  }

  #copyParams(from: DeclaredEntry, sources: Sources): Map<string, Model> {
    const copies = new Map<string, Model>();
    for (const [parameter, model] of from.params) {
      const type = sources.exported(from.file, from.exportName, parameter);
      const hint = pascalCase(from.exportName) + pascalCase(parameter);
      const copy = this.#at(model, { type, route: { from, parameter, steps: [] }, hint });
      copies.set(parameter, type.comment ? aliasOf(copy, type.comment) : copy);
    }
    return copies;
  }

  #preferExportName({ model, type, copy }: Borrowed, formerNames?: Map<string, Model>): void {
    const inner = copy.kind === "alias" && this.#asExport(model, copy.inner, type.present);
    if (!inner) return;
    Object.assign(copy, { inner });
    formerNames?.set(this.names.get(copy) as string, copy);
    this.names.delete(copy);
    this.borrowed.delete(copy);
  }

  /** The copy with an export at its heart, if the model is one, or is one made optional, nullable or the like. */
  #asExport(model: Model, copy: Model, type: SourceType): Model | undefined {
    const same = this.#borrowedExports.find((other) => other.model === model && other.type.present.isSameAs(type));
    if (same) return same.copy;
    if (model.kind === "alias" && copy.kind === "alias") {
      const inner = this.#asExport(model.inner, copy.inner, type);
      if (inner) return { ...copy, inner };
    } else if (model.kind === "union" && copy.kind === "union" && model.options.length === 2) {
      const at = 1 - model.options.findIndex((option) => outlineOf(option).options.length === 0);
      const inner = at < 2 && this.#asExport(model.options[at] as Model, copy.options[at] as Model, type);
      if (inner) return { ...copy, options: copy.options.with(at, inner) };
    }
    // Two codecs may both give a Date and have nothing else in common, but a brand says what a value is.
    const alike = type.isSpecial && this.#borrowedExports.find((other) => other.type.isSameAs(type));
    if (!alike || outlineOf(model).nullable) return undefined;
    const lookalike = aliasOf(copy, undefined);
    this.lookalikes.set(lookalike, alike.copy);
    return lookalike;
  }

  /** A copy that has the site's name, if need be as another name for a type that has one already. */
  #declare(model: Model, site: Site): Model {
    const copy = this.#at(model, site);
    if (this.names.get(copy) === site.hint) return copy;
    const named = aliasOf(copy, site.type.comment);
    this.names.set(named, site.hint);
    return named;
  }

  #at(model: Model, site: Site): Model {
    if (!isBorrowed(model, site)) return this.#copy(model, site);
    const known = this.#borrowedExports.find((other) => other.model === model && other.type.isSameAs(site.type));
    if (known) return known.copy;
    const name = site.claimed ? site.hint : this.#typeNames.claim(site.hint);
    const copy = aliasOf(this.#copy(model, { ...site, claimed: false }), site.claimed ? site.type.comment : undefined);
    this.names.set(copy, name);
    this.borrowed.set(copy, site.route);
    if (!site.claimed) this.#borrowedParts.push({ model, type: site.type, copy });
    return copy;
  }

  #copy(model: Model, found: Site): Model {
    const shared = this.#copies.get(model);
    if (shared) {
      if (!this.names.has(shared.copy)) this.names.set(shared.copy, this.#typeNames.claim(shared.hint));
      return shared.copy;
    }
    const site = this.#exports.get(model) ?? found;
    const copy = { ...model, description: (site.claimed && site.type.comment) || model.description };
    const isUnionOfObjects =
      model.kind === "union" && outlineOf(model).options.filter((o) => o.kind === "object").length > 1;
    if (site.claimed) this.names.set(copy, site.hint);
    else if (model.kind === "object" || isUnionOfObjects) this.names.set(copy, this.#typeNames.claim(site.hint));

    this.#copies.set(model, { copy, hint: site.hint });
    Object.assign(copy, this.#copyParts(model, { ...site, hint: this.names.get(copy) ?? site.hint, claimed: false }));
    // An entry's name for a plain number would only confuse where the same schema is used again.
    const isShared = this.#exports.has(model) || (this.names.has(copy) && partsOf(model).length > 0 && !site.isStored);
    if (!isShared) this.#copies.delete(model);
    return copy;
  }

  #copyParts(model: Model, site: Site): Partial<Form> {
    const go = (type: SourceType, step: RouteStep, suffix: string): Site => {
      return { ...site, type, route: { ...site.route, steps: [...site.route.steps, step] }, hint: site.hint + suffix };
    };
    const member = (part: Model, name: string | number): Model => {
      const next = go(site.type.member(String(name)), { to: "Member", by: [name] }, pascalCase(String(name)));
      const copy = this.#at(part, next);
      return next.type.comment ? aliasOf(copy, next.type.comment) : copy;
    };
    const item = (part: Model, suffix: string): Model => this.#at(part, go(site.type.item(), { to: "Item" }, suffix));

    switch (model.kind) {
      case "object": {
        const members = new Map([...model.members()].map(([name, part]) => [name, member(part, name)]));
        return {
          members: () => members,
          rest: typeof model.rest === "string" ? model.rest : item(model.rest, "Entry"),
        };
      }
      case "record":
      case "map":
        return {
          key: this.#at(model.key, go(site.type.key(), { to: "Key" }, "Key")),
          value: item(model.value, "Entry"),
        };
      case "list":
      case "set":
        return { item: item(model.item, "Item") };
      case "tuple":
        return { items: model.items.map(member), rest: model.rest && item(model.rest, "Item") };
      case "alias":
        return { inner: this.#copy(model.inner, site) };
      case "codec":
        return { stored: this.#copy(model.stored, { ...site, isStored: true, hint: `${site.hint}Stored` }) };
      case "union": {
        const { discriminator: by, options } = model;
        const isChoice = outlineOf(model).options.length > 1;
        const copyOption = (option: Model, index: number): Model => {
          const tag = by === undefined ? undefined : tagOf(option, by);
          if (tag === undefined)
            return this.#copy(option, isChoice ? { ...site, hint: `${site.hint}Option${index + 1}` } : site);
          return this.#copy(
            option,
            go(site.type.variant(by as string, tag), { to: "Variant", by: [by, tag] }, pascalCase(String(tag))),
          );
        };
        return { options: options.map(copyOption) };
      }
      default:
        return {};
    }
  }
}

function isBorrowed(model: Model, { type, isStored }: Site): boolean {
  if (isStored) return false;
  const isOpaque = ({ kind, check }: Model): boolean =>
    kind === "codec" || kind === "ship" || (kind === "unknown" && !!check);
  return type.isSpecial || outlineOf(model).options.some(isOpaque);
}

function aliasOf(inner: Model, description: string | undefined): Model {
  const { presence, fallback } = inner;
  const traits = { presence, fallback, description: description ?? inner.description };
  return modelOf({ kind: "alias", inner, readonly: false, recover: undefined }, traits);
}

function tagOf(option: Model, discriminator: string): Literal | undefined {
  const [object, other] = outlineOf(option).options;
  const tag = object?.kind === "object" && !other ? object.members().get(discriminator) : undefined;
  const literal = tag && outlineOf(tag).options[0];
  return literal?.kind === "literal" ? literal.values[0] : undefined;
}
