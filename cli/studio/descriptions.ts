import type { ContractModel } from "../../generator/contract-model.js";
import type { Contract } from "../../runtime/values/entry.js";
import { describeModel } from "../../runtime/values/model/describe.js";
import type { Model } from "../../runtime/values/model/model.js";
import type { Described, EntryInfo } from "../../studio/calls.js";
import { type SessionOptions, usesContract } from "../data/session.js";

/** What the schema files say to people: types by their generated names, doc comments and units. */
export class Descriptions {
  readonly contract: Contract | undefined;
  readonly entries: readonly EntryInfo[];
  readonly #model: Pick<ContractModel, "entries" | "names" | "borrowed" | "lookalikes">;
  readonly #indexes: ReadonlyMap<string | undefined, number>;

  private constructor(model?: ContractModel) {
    const { entries = [], names = new Map(), borrowed = new Map(), lookalikes = new Map() } = model ?? {};
    this.#model = { entries, names, borrowed, lookalikes };
    this.#indexes = new Map(entries.map(({ exportName }, i) => [exportName, i]));
    this.contract = model && Object.fromEntries(entries.map(({ exportName, entry }) => [exportName, entry]));
    this.entries = entries.map(({ exportName, template, kind, model: root, description }) => {
      return { ...this.of(root), doc: description, exportName, name: template.text, kind, isFamily: template.isFamily };
    });
  }

  static async load(options: SessionOptions): Promise<Descriptions> {
    if (!usesContract(options)) return new Descriptions();
    const { openProject, schemaFiles } = await import("../../generator/project.js");
    const { loadDeclarations } = await import("../../generator/declarations.js");
    const { buildContractModel } = await import("../../generator/contract-model.js");
    const { SourceReader } = await import("../../generator/sources/routes.js");
    const project = await openProject({ config: options.config });
    const declarations = await loadDeclarations(project);
    return new Descriptions(
      new SourceReader(schemaFiles(project)).read((sources) => buildContractModel(declarations, sources)),
    );
  }

  /** -1 for a name that has no entry. */
  indexOf(exportName: string | undefined): number {
    return this.#indexes.get(exportName) ?? -1;
  }

  /** An entry's model, with the source's comments in it. */
  modelOf(index: number): Model | undefined {
    return this.#model.entries[index]?.model;
  }

  /** The generated type of a family's parameter, if it is one that a literal does not have, as a brand is. */
  nominalTypeOf(exportName: string, parameter: string): string | undefined {
    const { entries, names, borrowed, lookalikes } = this.#model;
    const own = entries[this.indexOf(exportName)]?.params.get(parameter);
    const model = own && (lookalikes.get(own) ?? own);
    return model && borrowed.has(model) ? names.get(model) : undefined;
  }

  of(model: Model | undefined): Described {
    if (!model) return {};
    const layers = [model];
    for (const layer of layers) if (layer.kind === "alias" && !layers.includes(layer.inner)) layers.push(layer.inner);
    const codec = layers.find(({ kind }) => kind === "codec");
    return {
      type: codec ? `${this.#typeOf(model)}, stored as ${describeModel(codec)}` : this.#typeOf(model),
      doc: layers.find(({ description }) => description)?.description,
      unit: layers.find(({ unit }) => unit)?.unit,
    };
  }

  /** Every cycle passes through a named model, so this ends. */
  #typeOf(model: Model): string {
    const name = this.#model.names.get(model);
    const saysMore = ["string", "number", "boolean", "ndarray", "bytes", "date", "bigint"].includes(model.kind);
    if (name && !saysMore) return name;
    const of = (part: Model): string => this.#typeOf(part);
    switch (model.kind) {
      case "alias":
        return of(model.inner);
      case "union":
        return [...new Set(model.options.map(of))].join(" | ");
      case "list":
        return of(model.item).includes(" | ") ? `(${of(model.item)})[]` : `${of(model.item)}[]`;
      case "tuple":
        return `[${[...model.items.map(of), ...(model.rest ? ["..."] : [])].join(", ")}]`;
      case "record":
      case "map":
        return `${model.kind === "map" ? "Map" : "Record"}<${of(model.key)}, ${of(model.value)}>`;
      case "set":
        return `Set<${of(model.item)}>`;
      case "ship":
        return `ship ${model.ship.label}`;
      case "unknown":
        return "unknown";
      default:
        return describeModel(model);
    }
  }
}
