import { type AST, RegExpParser, RegExpSyntaxError, visitRegExpAST } from "@eslint-community/regexpp";
import { character, characterSet } from "./character-sets.js";

/** A pattern for Python's `re.search`. With `units`, it is for text whose astral characters are split in two. */
export interface PythonPattern {
  readonly pattern: string;
  readonly units: boolean;
}

/** Its message is the feature that Python lacks. */
export class Untranslatable extends Error {}

const LINE_ENDS = "\\n\\r\\u2028\\u2029";
const MAX_REPEAT = 2 ** 31 - 1;

/** The pattern that matches in Python exactly the texts that this one matches in JavaScript. */
export function translatePattern(source: string, flags: string): PythonPattern {
  const modes = { unicode: flags.includes("u"), unicodeSets: flags.includes("v") };
  try {
    const tree = new RegExpParser().parsePattern(source, 0, source.length, modes);
    const pattern = new Translation(tree, flags).alternatives(tree);
    return { pattern: flags.includes("y") ? `\\A(?:${pattern})` : pattern, units: !/[uv]/.test(flags) };
  } catch (error) {
    throw error instanceof RegExpSyntaxError ? new Untranslatable("syntax that is not known here") : error;
  }
}

class Translation {
  /** The flags that bear on a single character. */
  readonly #flags: string;
  readonly #multiline: boolean;
  /** The groups that are referred to. No others capture. */
  readonly #names = new Map<AST.Node, string>();

  constructor(tree: AST.Pattern, flags: string) {
    this.#flags = flags.replace(/[^isuv]/g, "");
    this.#multiline = flags.includes("m");
    const refuseStrings = ({ type }: AST.Node): never => {
      throw new Untranslatable(`a ${type === "CharacterSet" ? "property" : "class"} of strings`);
    };
    visitRegExpAST(tree, {
      onBackreferenceEnter: (reference) => {
        const group = this.#groupOf(reference);
        this.#names.set(group, `g${group.start}`);
      },
      onClassStringDisjunctionEnter: refuseStrings,
      onCharacterSetEnter: (set) => set.kind === "property" && set.strings && refuseStrings(set),
      onModifiersEnter: () => {
        throw new Untranslatable("a group with flags of its own");
      },
    });
  }

  alternatives({ alternatives }: { alternatives: readonly AST.Alternative[] }): string {
    return alternatives.map(({ elements }) => elements.map((element) => this.#element(element)).join("")).join("|");
  }

  #element(node: AST.Element): string {
    switch (node.type) {
      case "Character":
        return this.#character(node.value);
      case "CharacterClass":
      case "CharacterSet":
      case "ExpressionCharacterClass":
        return characterSet(node.raw, this.#flags);
      case "Group":
      case "CapturingGroup":
        return `(?${this.#names.has(node) ? `P<${this.#names.get(node)}>` : ":"}${this.alternatives(node)})`;
      case "Backreference": {
        // In JavaScript, a group that took no part matches the empty text.
        const name = this.#names.get(this.#groupOf(node));
        return `(?(${name})(?P=${name}))`;
      }
      case "Quantifier":
        return this.#quantifier(node);
      case "Assertion":
        return this.#assertion(node);
    }
  }

  #character(code: number): string {
    if (!this.#flags.includes("i")) return character(code);
    const digits = code.toString(16).padStart(4, "0");
    return characterSet(/[uv]/.test(this.#flags) ? `\\u{${digits}}` : `\\u${digits}`, this.#flags);
  }

  #quantifier({ element, min, max, greedy }: AST.Quantifier): string {
    if ((max === Infinity ? min : max) > MAX_REPEAT) throw new Untranslatable("a count past 2^31");
    const inner = this.#element(element);
    const counts = min === max ? `${min}` : `${min},${max === Infinity ? "" : max}`;
    const suffix = { "0,": "*", "1,": "+", "0,1": "?" }[counts] ?? `{${counts}}`;
    return `${element.type === "Assertion" ? `(?:${inner})` : inner}${suffix}${greedy ? "" : "?"}`;
  }

  #assertion(node: AST.Assertion): string {
    switch (node.kind) {
      case "start":
        return this.#multiline ? `(?<![^${LINE_ENDS}])` : "\\A";
      case "end":
        return this.#multiline ? `(?![^${LINE_ENDS}])` : "\\Z";
      case "word": {
        const word = characterSet("\\w", this.#flags);
        const [afterWord, afterOther] = node.negate ? ["=", "!"] : ["!", "="];
        return `(?:(?<=${word})(?${afterWord}${word})|(?<!${word})(?${afterOther}${word}))`;
      }
      case "lookahead":
        return `(?${node.negate ? "!" : "="}${this.alternatives(node)})`;
      case "lookbehind": {
        // Python looks behind by one fixed length, so each alternative gets a look of its own.
        const looks = node.alternatives.map((alternative) => {
          if (Number.isNaN(lengthOf(alternative))) throw new Untranslatable("a lookbehind whose length varies");
          return `(?<${node.negate ? "!" : "="}${this.alternatives({ alternatives: [alternative] })})`;
        });
        return `(?:${looks.join(node.negate ? "" : "|")})`;
      }
    }
  }

  /** The languages differ on what a group holds in a repetition or a lookaround, and on how case is folded. */
  #groupOf(reference: AST.Backreference): AST.CapturingGroup {
    const group = reference.resolved;
    if (this.#flags.includes("i")) throw new Untranslatable("a backreference that ignores case");
    const isUnsettled = (node: AST.Node): boolean =>
      node.type === "Assertion" || (node.type === "Quantifier" && node.max > 1);
    if (Array.isArray(group) || group.end > reference.start || ancestorsOf(group).some(isUnsettled)) {
      throw new Untranslatable("a backreference to a group that repeats, looks around or comes later");
    }
    return group;
  }
}

function ancestorsOf({ parent }: AST.Node): AST.Node[] {
  return parent ? [parent, ...ancestorsOf(parent)] : [];
}

/** How many characters it matches; NaN if that varies. */
function lengthOf(node: AST.Element | AST.Alternative): number {
  switch (node.type) {
    case "Alternative":
      return node.elements.reduce((sum, element) => sum + lengthOf(element), 0);
    case "Group":
    case "CapturingGroup": {
      const lengths = new Set(node.alternatives.map(lengthOf));
      return lengths.size === 1 ? ([...lengths][0] as number) : NaN;
    }
    case "Quantifier":
      return node.min === node.max ? node.min * lengthOf(node.element) : NaN;
    case "Backreference":
      return NaN;
    default:
      return node.type === "Assertion" ? 0 : 1;
  }
}
