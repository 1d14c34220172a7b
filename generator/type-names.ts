/** `raw_image` and `rawImage` both give `RawImage`. With its capital, no result is a TypeScript keyword. */
export function pascalCase(text: string): string {
  const words = text.split(/[^\p{L}\p{Nd}]+/u);
  return words.map((word) => word.replace(/^./u, (first) => first.toUpperCase())).join("");
}

/** Hands out names for types, each once. */
export class TypeNames {
  readonly #taken = new Set(["Store", "Publisher", "Subscriber"]);

  claim(wanted: string): string {
    const base = /^\p{L}/u.test(wanted) ? wanted : `Type${wanted}`;
    for (let attempt = 0; ; attempt++) {
      const name = attempt === 0 ? base : `${base}Value${attempt === 1 ? "" : attempt}`;
      if (this.#taken.has(name)) continue;
      this.#taken.add(name);
      return name;
    }
  }
}
