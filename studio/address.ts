import { useEffect, useState } from "preact/hooks";
import { orRefusal } from "../runtime/values/errors.js";
import { formatPath, nameProblem, parsePath, type Target } from "../runtime/values/path.js";

/** What the page shows. It lives in the URL's fragment, so that a link or a reload shows the same. */
export interface Address {
  readonly target: Target | undefined;
  /** An update in the channel's history. */
  readonly seq: number | undefined;
  /** As `formatPin` spells them. */
  readonly pins: readonly string[];
}

/** The state of each step in the browser's history that this page has been on. */
const VISITED = "visited";

export function targetIn(text: string): Target | undefined {
  const target = orRefusal(() => parsePath(text));
  return target instanceof Error || nameProblem(target.name) ? undefined : target;
}

export function pathOf({ name, path }: Target): string {
  return formatPath(name, path);
}

function read(): Address {
  const fields = new URLSearchParams(location.hash.slice(1));
  const seq = Number(fields.get("update"));
  return {
    target: targetIn(fields.get("path") ?? ""),
    seq: Number.isSafeInteger(seq) && seq > 0 ? seq : undefined,
    pins: [...new Set(fields.getAll("pin"))],
  };
}

function spell({ target, seq, pins }: Address): string {
  const fields = new URLSearchParams({ token: new URLSearchParams(location.hash.slice(1)).get("token") ?? "" });
  if (target) fields.set("path", pathOf(target));
  if (seq) fields.set("update", String(seq));
  for (const pin of pins) fields.append("pin", pin);
  return `#${String(fields).replaceAll("%3A", ":")}`;
}

/** Going to another name is a step in the browser's history, and smaller changes are not. */
export function useAddress(): [Address, (change: Partial<Address>) => void] {
  const [address, setAddress] = useState(read);
  useEffect(() => {
    // Back and Forward go through what was selected, and leave the chart alone. A link brings pins of its own.
    const follow = (): void =>
      setAddress(({ pins }) => {
        const next = history.state === VISITED ? { ...read(), pins } : read();
        history.replaceState(VISITED, "", spell(next));
        return next;
      });
    history.replaceState(VISITED, "");
    addEventListener("hashchange", follow);
    return () => removeEventListener("hashchange", follow);
  }, []);
  const go = (change: Partial<Address>): void => {
    const isStep = "target" in change && change.target?.name !== address.target?.name;
    const next = { ...address, ...(isStep && { seq: undefined }), ...change };
    setAddress(next);
    history[isStep ? "pushState" : "replaceState"](VISITED, "", spell(next));
  };
  return [address, go];
}
