import { constants } from "node:os";
import { setAside } from "../../generator/exit.js";

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

/**
 * Runs work that must clear up after itself. A signal that would end the process aborts the work instead, and gives the
 * exit code. A second one changes nothing, since npm passes on a Ctrl-C that the terminal has already sent.
 */
export async function withoutDying<T>(work: (signal: AbortSignal) => Promise<T>): Promise<[T, number | undefined]> {
  const controller = new AbortController();
  const interrupt = (name: NodeJS.Signals): void => controller.abort(128 + constants.signals[name]);
  const usual = process.listeners("SIGINT");
  for (const name of SIGNALS) process.on(name, interrupt);
  const restore = setAside(usual);
  try {
    return [await work(controller.signal), controller.signal.reason];
  } finally {
    restore();
    for (const name of SIGNALS) process.off(name, interrupt);
  }
}
