import { applyEdit, type Edit, type Outcome } from "../values/tree/edit.js";
import { descend, type Found, type Tree } from "../values/tree/tree.js";
import { outermost, type Place } from "./place.js";

interface Scope {
  readonly place: Place;
  readonly tree: Tree | undefined;
}

/** Some parts of the stored data, its scopes, as they were at one moment. What lies above a scope exists. */
export class Excerpt {
  /** By their string paths. None encloses another. */
  readonly #scopes: Map<string, Scope>;

  private constructor(scopes: Map<string, Scope>) {
    this.#scopes = scopes;
  }

  /** If a place is absent because something above it is, then all of that is known, and becomes the scope. */
  static of(places: readonly Place[], found: readonly Found[]): Excerpt {
    const trees = new Map<Place, Tree | undefined>();
    for (const [i, place] of places.entries()) {
      const { tree, depth } = found[i] as Found;
      trees.set(tree === undefined ? (place.lineage()[depth + 1] ?? place) : place, tree);
    }
    const scopes = outermost([...trees.keys()]).map((place) => ({ place, tree: trees.get(place) }));
    return new Excerpt(new Map(scopes.map((scope) => [String(scope.place), scope])));
  }

  copy(): Excerpt {
    return new Excerpt(new Map(this.#scopes));
  }

  scopeOf(place: Place): Scope | undefined {
    return this.#scopes.get(String(place)) ?? (place.parent && this.scopeOf(place.parent));
  }

  /** Undefined if the place lies in no scope. */
  at(place: Place): Found | undefined {
    const scope = this.scopeOf(place);
    return scope && descend(scope.tree, place.path, scope.place.path.length);
  }

  /** `place` must lie in a scope. */
  edit(place: Place, edit: Edit): Outcome {
    const scope = this.scopeOf(place) as Scope;
    const { tree, outcome } = applyEdit(scope.tree, { target: place, edit }, scope.place.path.length);
    this.#scopes.set(String(scope.place), { place: scope.place, tree });
    return outcome;
  }
}
