/** A class whose private fields could not be reached through a proxy. Vue wraps no object that has a tag of its own. */
export abstract class NeverProxied {
  /** @internal */
  get [Symbol.toStringTag](): string {
    return this.constructor.name;
  }
}
