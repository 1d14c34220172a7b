import type { Target } from "../../runtime/values/path.js";
import { type Address, pathOf, targetIn } from "../address.js";
import { useStudio } from "../context.js";

/** A number on the chart: the one at a path, or an element of the array there. */
export interface Pin {
  readonly target: Target;
  readonly index?: readonly number[] | undefined;
}

/** An element is `robot.joints[[3]]`, which no path can be. */
export function formatPin({ target, index }: Pin): string {
  return pathOf(target) + (index ? `[[${index}]]` : "");
}

export function labelOf({ target, index }: Pin): string {
  return pathOf(target) + (index?.length ? `[${index.join(", ")}]` : "");
}

export function pinsIn({ pins }: Address): Pin[] {
  return pins.flatMap((text) => {
    const [, path = "", index] = /^(.*?)(?:\[\[([\d,]*)\]\])?$/s.exec(text) ?? [];
    const target = targetIn(path);
    return target ? { target, index: index?.split(",").filter(Boolean).map(Number) } : [];
  });
}

export function usePins(): { has(pin: Pin): boolean; toggle(pin: Pin): void } {
  const { address, go } = useStudio();
  const all = pinsIn(address).map(formatPin);
  const has = (pin: Pin): boolean => all.includes(formatPin(pin));
  const toggle = (pin: Pin): void =>
    go({ pins: has(pin) ? all.filter((text) => text !== formatPin(pin)) : [...all, formatPin(pin)] });
  return { has, toggle };
}
