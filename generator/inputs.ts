let listener: ((path: string) => void) | undefined;

/** From now on, tells of each path outside node_modules that the generator reads or looks for. */
export function onInput(tell: (path: string) => void): void {
  listener = tell;
}

/** Says that the outcome of this run depends on what is at `path`, or on there being nothing. */
export function noteInput(path: string): void {
  if (listener && !isInPackage(path)) listener(path);
}

export function isInPackage(path: string): boolean {
  return /[\\/]node_modules([\\/]|$)/.test(path);
}
