/** Private fields cannot be reached through a proxy. Vue wraps no object that has a tag of its own. */
export function keepFromProxies(...classes: readonly { readonly prototype: object }[]): void {
  for (const { prototype } of classes) {
    Object.defineProperty(prototype, Symbol.toStringTag, {
      get(this: object): string {
        return this.constructor.name;
      },
    });
  }
}
