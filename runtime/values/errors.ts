import { shareAcrossCopies } from "./kinds.js";

export interface ErrorDetails {
  /** Where it happened, spelled as a string path: `robot.joints`. */
  readonly path?: string | undefined;
  /** What was expected, in words, such as `float64[7]`. */
  readonly expected?: string | undefined;
  /** What was found instead, in words, such as `float32[6]`. */
  readonly received?: string | undefined;
  /** The error that led to this one. */
  readonly cause?: unknown;
}

/** The base of every error that this package throws. `code` and `name` are stable; messages are for people. */
export abstract class ReemError extends Error {
  /** The kind of error, such as "NOT_FOUND". It stays the same in later releases, so a program can test it. */
  abstract readonly code: string;
  /** Where it happened, spelled as a string path: `robot.joints`. */
  readonly path: string | undefined;
  /** What was expected, in words, such as `float64[7]`. */
  readonly expected: string | undefined;
  /** What was found instead, in words, such as `float32[6]`. */
  readonly received: string | undefined;

  constructor(message: string, details: ErrorDetails = {}) {
    super(
      details.path === undefined ? message : `${details.path}: ${message}`,
      details.cause === undefined ? undefined : { cause: details.cause },
    );
    this.path = details.path;
    this.expected = details.expected;
    this.received = details.received;
  }
}

/** A value, path or argument that the schema or the API rejects. Nothing was written. */
export class ValidationError extends ReemError {
  /** The name of the class, even in minified code. */
  override readonly name = "ValidationError";
  readonly code = "VALIDATION";
}

/** The path that was read, or the parent of the path that was written, does not exist. */
export class NotFoundError extends ReemError {
  /** The name of the class, even in minified code. */
  override readonly name = "NotFoundError";
  readonly code = "NOT_FOUND";
}

/** A value cannot be stored exactly, or stored data cannot be made into a value. */
export class SerializationError extends ReemError {
  /** The name of the class, even in minified code. */
  override readonly name = "SerializationError";
  readonly code = "SERIALIZATION";
}

/** A value or a queue is past one of the stated limits. */
export class LimitError extends ReemError {
  /** The name of the class, even in minified code. */
  override readonly name = "LimitError";
  readonly code = "LIMIT";
}

/** The server could not be reached. The call changed nothing and will not be sent later. */
export class ConnectionError extends ReemError {
  /** The name of the class, even in minified code. */
  override readonly name = "ConnectionError";
  readonly code = "CONNECTION";
}

/** A write was sent and its reply was lost. It took effect once or not at all, and is never sent again. */
export class OutcomeUnknownError extends ReemError {
  /** The name of the class, even in minified code. */
  override readonly name = "OutcomeUnknownError";
  readonly code = "OUTCOME_UNKNOWN";
}

/** The server refused the call: out of memory, a read-only replica, an ACL rule. Nothing was written. */
export class ServerError extends ReemError {
  /** The name of the class, even in minified code. */
  override readonly name = "ServerError";
  readonly code = "SERVER";
}

/** An `update` kept losing to other writers until its time ran out. Nothing was written. */
export class ConflictError extends ReemError {
  /** The name of the class, even in minified code. */
  override readonly name = "ConflictError";
  readonly code = "CONFLICT";
}

/** This backend cannot do what was asked, such as `JsonClient` on `memory://`. */
export class UnsupportedError extends ReemError {
  /** The name of the class, even in minified code. */
  override readonly name = "UnsupportedError";
  readonly code = "UNSUPPORTED";
}

/** A gateway does not grant it, or has refused the page's token. Nothing was read or written. */
export class ForbiddenError extends ReemError {
  /** The name of the class, even in minified code. */
  override readonly name = "ForbiddenError";
  readonly code = "FORBIDDEN";
}

// biome-ignore format: a table
const CLASSES = {
  ValidationError, NotFoundError, SerializationError, LimitError, ConnectionError,
  OutcomeUnknownError, ServerError, ConflictError, UnsupportedError, ForbiddenError,
};
for (const [name, Class] of Object.entries({ ReemError, ...CLASSES })) shareAcrossCopies(Class, name);

/** An error that has come from a gateway. A code that only a later release knows makes a `ServerError`. */
export function errorWithCode(code: string, message: string, details: ErrorDetails): ReemError {
  const name = `${code.replace("_", "")}ERROR`;
  const [, Class = ServerError] = Object.entries(CLASSES).find(([known]) => known.toUpperCase() === name) ?? [];
  return new Class(message, details);
}

export const RELOAD = "if the contract has changed since this page loaded, reload it";

/** For what one end of a gateway has accepted and the other refuses. */
export function advisingReload(error: unknown, applies: boolean | undefined): unknown {
  if (!applies || !(error instanceof ValidationError)) return error;
  return new ValidationError(`${reasonOf(error)}; ${RELOAD}`, { ...error, cause: error.cause });
}

export function mismatch(path: string | undefined, expected: string, received: string, hint?: string): ValidationError {
  const message = `expected ${expected}, got ${received}${hint === undefined ? "" : `; ${hint}`}`;
  return new ValidationError(message, { path, expected, received });
}

export function messageOf(thrown: unknown): string {
  return thrown instanceof Error ? thrown.message : String(thrown);
}

/** An error's message, without the path that it starts with. */
export function reasonOf({ message, path }: ReemError): string {
  return path === undefined ? message : message.slice(`${path}: `.length);
}

/** What `act` gives, or the `ValidationError` that it throws. */
export function orRefusal<T>(act: () => T): T | ValidationError {
  try {
    return act();
  } catch (error) {
    if (error instanceof ValidationError) return error;
    throw error;
  }
}
