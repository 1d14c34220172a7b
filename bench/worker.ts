import { type ChildProcess, fork } from "node:child_process";
import { once } from "node:events";

/** Starts one of the programs in `workers/`, under the same loader as this one. */
export function startWorker(name: string, args: readonly string[]): ChildProcess {
  return fork(new URL(`workers/${name}.ts`, import.meta.url), args, { execArgv: [...process.execArgv, "--expose-gc"] });
}

export async function nextMessage<T>(worker: ChildProcess): Promise<T> {
  const ended = new AbortController();
  const onExit = (code: number | null): void => ended.abort(new Error(`a worker ended with code ${code}`));
  worker.once("close", onExit);
  const [message] = await once(worker, "message", { signal: ended.signal });
  worker.off("close", onExit);
  return message;
}
