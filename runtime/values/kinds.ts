// What a value is. `instanceof` would miss one from another realm, such as a test runner's, or from another copy of this
// package.

function hasTag(value: unknown, tag: string): boolean {
  return typeof value === "object" && Object.prototype.toString.call(value) === tag;
}

export const isDate = (value: unknown): value is Date => hasTag(value, "[object Date]");
export const isSet = (value: unknown): value is Set<unknown> => hasTag(value, "[object Set]");
export const isMap = (value: unknown): value is Map<unknown, unknown> => hasTag(value, "[object Map]");

export function isUint8Array(value: unknown): value is Uint8Array {
  return ArrayBuffer.isView(value) && (value as Uint8Array)[Symbol.toStringTag] === "Uint8Array";
}

/** Makes `instanceof` true of this class's instances from any copy of the package. A user's subclass is as any other. */
export function shareAcrossCopies(Class: { readonly prototype: object }, name: string): void {
  const brand = Symbol.for(`reem-ts.${name}`);
  Object.defineProperty(Class.prototype, brand, { value: true });
  Object.defineProperty(Class, Symbol.hasInstance, {
    value(this: object, value: unknown): boolean {
      if (this !== Class) return Function.prototype[Symbol.hasInstance].call(this, value);
      return typeof value === "object" && value !== null && brand in value;
    },
  });
}
