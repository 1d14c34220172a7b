import { LimitError, messageOf, mismatch, ReemError, SerializationError, ValidationError } from "../errors.js";
import { MAX_DEPTH } from "../limits.js";
import { checkArray, fitsLayout, isArrayLike, type NDArrayLike } from "../ndarray/ndarray.js";
import { formatPath, type Path, type Step, type Target } from "../path.js";
import { describeModel, describeValue } from "./describe.js";
import type { Check, Model, ModelOf } from "./model.js";
import { outlineOf } from "./outline.js";
import { copyOfValue } from "./plain-values.js";

/** What encoding and decoding share: knowing where in the value they are, and the errors that say so. */
export abstract class Walk {
  protected readonly name: string;
  protected readonly path: Step[];
  #choices: Map<object, Map<Model, Model | Rejected>> | undefined;

  constructor(target: Target) {
    this.name = target.name;
    this.path = [...target.path];
  }

  protected get target(): Target {
    return { name: this.name, path: this.path };
  }

  protected where(): string {
    return formatPath(this.name, this.path);
  }

  protected mismatch(model: Model, value: unknown, hint?: string): ValidationError {
    return mismatch(this.where(), describeModel(model), describeValue(value), hint);
  }

  protected notInSchema(member: string, parent?: Model): ValidationError {
    return notInSchema(this.name, [...this.path, member], parent);
  }

  protected unstorable(message: string): SerializationError {
    return new SerializationError(message, { path: this.where() });
  }

  protected tooDeep(): LimitError {
    const path = `${formatPath(this.name, this.path.slice(0, 8))}...`;
    return new LimitError(`the value is nested more than ${MAX_DEPTH} levels deep, counting from the key`, { path });
  }

  /** Runs a rule or a codec of the user's. */
  protected run(check: Check, value: unknown): unknown {
    let result: ReturnType<Check>;
    try {
      result = check(value);
    } catch (cause) {
      if (cause instanceof ReemError && cause.path !== undefined) throw cause;
      throw new ValidationError(messageOf(cause), { path: this.where(), received: describeValue(value), cause });
    }
    if (result.success) return result.data;

    const { path = [], message = "Invalid input" } = result.error.issues[0] ?? {};
    const steps = path.map((step) => (typeof step === "symbol" ? String(step) : step));
    const received = describeValue(steps.reduce((part, step) => (part as Record<Step, unknown>)?.[step], value));
    throw new ValidationError(`${message} (got ${received})`, {
      path: formatPath(this.where(), steps),
      expected: message,
      received,
      cause: result.error,
    });
  }

  /** What a reader is given where nothing is stored. It is a copy, since zod hands the same object to everyone. */
  protected defaultOf({ fallback }: Model): unknown {
    return fallback && copyOfValue(this.run(() => ({ success: true, data: fallback() }), undefined));
  }

  /** One that the user gave may be unsound. One that we have just made cannot be. */
  protected checkArray(model: ModelOf<"ndarray">, value: unknown, isGiven: boolean): NDArrayLike {
    if (!isArrayLike(value)) throw this.mismatch(model, value, isGiven ? "pass an NDArray" : undefined);
    if (isGiven) checkArray(value, () => this.where());
    if (!fitsLayout(value, model)) throw this.mismatch(model, value);
    return value;
  }

  /** The options of a discriminated union that admit `tag`. Throws if none does. */
  protected tagged(options: readonly Model[], discriminator: string, tag: unknown): Model[] {
    const tagModels = (option: Model): Model[] =>
      outlineOf(option).options.flatMap((o) => (o.kind === "object" && o.members().get(discriminator)) || []);
    const admits = (model: Model): boolean => {
      if (tag === undefined) return model.presence !== "required";
      const { options: forms, nullable } = outlineOf(model);
      return (tag === null && nullable) || forms.some((f) => f.kind !== "literal" || f.values.some((v) => v === tag));
    };
    const found = options.filter((option) => tagModels(option).some(admits));
    if (found.length > 0) return found;
    const expected = options.flatMap(tagModels).map((model) => describeModel(model));
    throw mismatch(formatPath(this.where(), [discriminator]), expected.join(" | "), describeValue(tag));
  }

  /** Tries one option of a union. A value that is not of that option gives the error, rather than throwing it. */
  protected attempt<T>(act: () => T): T | Rejected {
    const depth = this.path.length;
    try {
      return act();
    } catch (error) {
      if (!(error instanceof ValidationError)) throw error;
      this.path.length = depth;
      return new Rejected(error);
    }
  }

  /**
   * Which option of a union some data is of, or the error if none. Each option of an outer union goes over the same
   * parts, so without this a recursive union would take twice as long for each level.
   */
  protected chooseOnce(union: Model, data: unknown, choose: () => Model): Model {
    if (typeof data !== "object" || data === null) return choose();
    this.#choices ??= new Map();
    const choices = this.#choices.get(data) ?? new Map<Model, Model | Rejected>();
    const choice = choices.get(union) ?? this.attempt(choose);
    this.#choices.set(data, choices.set(union, choice));
    if (choice instanceof Rejected) throw choice.error;
    return choice;
  }

  /** The error of the option that got furthest into the value, which is most likely the one that was meant. */
  protected noOption(union: Model, value: unknown, rejections: readonly Rejected[]): ValidationError {
    const reach = (error: ValidationError): number => error.path?.split(/[.[]/).length ?? 0;
    const general = this.mismatch(union, value);
    const best = rejections.map(({ error }) => error).toSorted((a, b) => reach(b) - reach(a))[0];
    return best && (rejections.length === 1 || reach(best) > reach(general)) ? best : general;
  }
}

export function notInSchema(name: string, path: Path, parent?: Model): ValidationError {
  let message = "the schema has no such member";
  if (parent?.kind === "record") {
    const checked = parent.key.kind === "string" ? parent.key.check?.(path.at(-1)) : undefined;
    const rewritten = checked?.success && `the schema would turn it into ${describeValue(checked.data)}`;
    const reason = rewritten || (checked?.success === false && checked.error.issues[0]?.message);
    message = `the record cannot have this key: ${reason || `expected ${describeModel(parent.key)}`}`;
  }
  return new ValidationError(message, { path: formatPath(name, path) });
}

export class Rejected {
  readonly error: ValidationError;

  constructor(error: ValidationError) {
    this.error = error;
  }
}
