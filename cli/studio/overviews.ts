import { randomUUID } from "node:crypto";
import type { Access } from "../../gateway/access.js";
import type { Place } from "../../runtime/client/place.js";
import { UNKNOWN } from "../../runtime/values/model/model.js";
import { ShippedValue } from "../../runtime/values/ships/shipped-value.js";
import type { Overview, OverviewRequest } from "../../studio/calls.js";
import type { Session } from "../data/session.js";
import type { Descriptions } from "./descriptions.js";
import { editingOf } from "./drafts.js";
import { expressionFor } from "./expression.js";
import { type Faults, judge } from "./faults.js";
import { Kept } from "./kept.js";
import { Paced } from "./paced.js";
import { Layout, type Spot, spotIn } from "./rows.js";
import { retainedAt, type Sketch, sketchOf } from "./sketch.js";

/** How old a sketch may be, if a publish has been heard since, and if not. */
const FRESH_MS = { heard: 100, silent: 500 };
const MAX_LISTED_FAULTS = 20;
const MAX_STRING_LENGTH = 20_000;

interface Judged extends Sketch {
  readonly faults: Faults;
  readonly version: string;
}

interface Followed {
  readonly sketch: Paced<Judged>;
  /** How many notices had been heard when it was last read. */
  heard?: number | undefined;
}

/** Reads the names that pages are looking at, judges them by the contract, and gives each page the rows that it shows. */
export class Overviews {
  readonly #session: Session;
  readonly #descriptions: Descriptions;
  readonly #heardOn: (name: string) => number | undefined;
  readonly #followed = new Kept<Followed>({ idleMs: 5000, most: 16 });

  constructor(session: Session, descriptions: Descriptions, heardOn: (name: string) => number | undefined) {
    this.#session = session;
    this.#descriptions = descriptions;
    this.#heardOn = heardOn;
  }

  async overview(access: Access, request: OverviewRequest): Promise<Overview> {
    const { seq } = request;
    const { name } = request.target;
    const place = access.place({ name, path: [] }, "read");
    const present = await this.present(place);
    const { tree, faults, position, version } =
      seq === undefined ? present : this.#judge(name, await retainedAt(place, seq));

    const owner = this.#descriptions.indexOf(this.#session.ownerOf(name)?.property);
    const root: Spot = { path: [], tree, model: this.#descriptions.modelOf(owner) };
    // A path that leads into an array selects the array.
    const spot = request.target.path.reduce(
      (at, step) => (at.tree instanceof ShippedValue ? at : spotIn(at, step)),
      root,
    );
    const target = { name, path: spot.path };
    const layout = new Layout(this.#descriptions, faults, { ...request, target });
    layout.add(root);
    const { seq: last, history } = present.position;
    return {
      rows: layout.rows,
      isCut: layout.isCut,
      selected: {
        ...layout.rowOf(spot),
        string: typeof spot.tree === "string" ? spot.tree.slice(0, MAX_STRING_LENGTH) : undefined,
        isCut: typeof spot.tree === "string" && spot.tree.length > MAX_STRING_LENGTH,
        code: expressionFor(this.#session, this.#descriptions, target),
        ...editingOf(access, target, tree),
      },
      faults: [...faults.reasons].slice(0, MAX_LISTED_FAULTS).map(([path, reason]) => ({ path, reason })),
      faultCount: faults.reasons.size,
      owner,
      hint: owner < 0 ? this.#session.hintFor(name) : undefined,
      history: history > 0 && last > 0 ? { first: Math.max(last - history + 1, 1), last } : undefined,
      publishedAt: seq === undefined ? undefined : position.timeMs,
      version,
    };
  }

  present(place: Place): Promise<Judged> {
    const { name } = place;
    const followed: Followed = this.#followed.use(name, () => ({
      sketch: new Paced(async () => {
        followed.heard = this.#heardOn(name);
        const model = this.#session.ownerOf(name)?.declaration.model();
        return this.#judge(name, await sketchOf(place, model ?? UNKNOWN));
      }),
    }));
    return followed.sketch.get(followed.heard === this.#heardOn(name) ? FRESH_MS.silent : FRESH_MS.heard);
  }

  forget(): void {
    this.#followed.clear();
  }

  #judge(name: string, { tree, position }: Sketch): Judged {
    const faults = judge(name, this.#session.ownerOf(name)?.declaration.model(), tree);
    return { tree, position, faults, version: randomUUID() };
  }
}
