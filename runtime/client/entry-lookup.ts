import { type Contract, type Declaration, ENTRY, isEntry } from "../values/entry.js";
import { mismatch, ValidationError } from "../values/errors.js";
import { describeValue } from "../values/model/describe.js";
import { shipsIn } from "../values/model/model.js";
import { NameTemplate } from "../values/name-template.js";
import { quote } from "../values/path.js";
import type { Engine } from "./engine.js";
import { Place, type Root } from "./place.js";

/** One entry of a contract, under the name that it is exported by. */
export interface Listing {
  readonly property: string;
  readonly declaration: Declaration;
  readonly template: NameTemplate;
}

export type Parameters = Readonly<Record<string, string | number>>;

/** A contract on a connection. It knows which entry each top-level name belongs to. */
export class Roster {
  readonly listings: readonly Listing[];
  readonly #engine: Engine;
  readonly #fixed: ReadonlyMap<string, Listing>;
  readonly #families: readonly Listing[];
  readonly #roots = new Map<Listing, Root>();

  constructor(engine: Engine, contract: Contract) {
    this.#engine = engine;
    this.listings = Object.entries(contract).map(([property, entry]) => {
      if (!isEntry(entry)) {
        throw new ValidationError(`the schema no longer exports the entry ${property}; run reem generate`);
      }
      return { property, declaration: entry[ENTRY], template: new NameTemplate(entry[ENTRY].name ?? property) };
    });
    this.#fixed = new Map(this.listings.filter((l) => !l.template.isFamily).map((l) => [l.template.text, l]));
    this.#families = this.listings.filter((l) => l.template.isFamily).sort(bySpecificity);
  }

  ownerOf(name: string): Listing | undefined {
    return this.#fixed.get(name) ?? this.#families.find(({ template }) => template.match(name));
  }

  place(listing: Listing, name: string): Place {
    const { declaration } = listing;
    let root = this.#roots.get(listing);
    if (!root) {
      const fleet = this.#engine.settings.fleet.with(shipsIn(declaration.model()));
      root = { engine: this.#engine, fleet, history: declaration.history };
      this.#roots.set(listing, root);
    }
    return Place.top(root, name, declaration.model());
  }

  /** The family's member with these parameters. They must not spell a name that reads back as something else. */
  member(listing: Listing, parameters: Parameters): Place {
    const { template } = listing;
    const values = template.parameters.map((parameter) => {
      const value = parameters?.[parameter];
      if (Number.isFinite(value) || (typeof value === "string" && value !== "")) return String(value);
      throw mismatch(template.text, `a string or a number for {${parameter}}`, describeValue(value));
    });
    const name = template.fill(values);
    const owner = this.ownerOf(name) as Listing;
    if (owner !== listing || !template.match(name)?.every((value, i) => value === values[i])) {
      const meaning = owner === listing ? "other parameters spell too" : `belongs to ${owner.property}`;
      throw new ValidationError(`the parameters spell ${quote(name)}, which ${meaning}`, { path: template.text });
    }
    return this.place(listing, name);
  }

  /** The parameters of the family's members that exist, in the order of their names. */
  async list(listing: Listing): Promise<Record<string, string>[]> {
    const { template } = listing;
    const names = new Set<string>();
    for await (const batch of this.#engine.scan(template.literals[0] ?? "")) {
      for (const name of batch) if (this.ownerOf(name) === listing) names.add(name);
    }
    return [...names].sort().map((name) => {
      const values = template.match(name) as string[];
      return Object.fromEntries(template.parameters.map((parameter, i) => [parameter, values[i] as string]));
    });
  }
}

export function bySpecificity(a: { template: NameTemplate }, b: { template: NameTemplate }): number {
  return b.template.specificity - a.template.specificity;
}
