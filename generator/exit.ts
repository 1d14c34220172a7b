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
