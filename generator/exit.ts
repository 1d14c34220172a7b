import { setImmediate } from "node:timers/promises";

/**
 * Ends the process once all that it printed has been taken, which on a pipe may be much later. Waiting for the event
 * loop to empty will not do, since a schema file may have left a timer or a socket open.
 */
export async function exitWhenFlushed(): Promise<never> {
  const flush = (stream: NodeJS.WriteStream): Promise<unknown> => new Promise((resolve) => stream.write("", resolve));
  await Promise.all([flush(process.stdout), flush(process.stderr)]);
  process.exit();
}

/** Runs `act` when the process exits or is asked to end. A signal then still ends it, but never in the middle of a turn. */
export function beforeEnd(act: () => void): void {
  process.once("exit", act);
  for (const signal of ["SIGTERM", "SIGHUP"]) {
    process.once(signal, () => {
      act();
      process.kill(process.pid, signal);
    });
  }
}

/** Rejects once nothing is left that could settle `work`. Node would end the process then, with no word and code 0. */
export function unlessStuck<T>(work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const stuck = (): void => reject(new Error("it waits for something that can never happen"));
    process.once("beforeExit", stuck);
    void work.then(resolve, reject).finally(() => process.off("beforeExit", stuck));
  });
}

/** Takes away the handlers of Ctrl-C, which could not run while a user's code loops. The result puts them back. */
export async function dieOfCtrlC(): Promise<() => void> {
  // A signal that has come already would be lost. The event loop looks for one between any two of these.
  await setImmediate();
  await setImmediate();
  return setAside(process.listeners("SIGINT"));
}

/** Stops these handlers of Ctrl-C until the result is called. */
export function setAside(handlers: readonly NodeJS.SignalsListener[]): () => void {
  for (const handler of handlers) process.off("SIGINT", handler);
  return () => {
    for (const handler of handlers) process.on("SIGINT", handler);
  };
}
