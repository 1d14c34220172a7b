import { describe, inject } from "vitest";
import type { Need } from "./global-setup.js";

export type { Need };

/**
 * `describe`, for a suite that needs servers or Python. "local" asks that the suite's servers be processes that can be
 * signalled, restarted and clustered. A suite that lacks something is skipped, with the reason in its title. In CI the
 * global setup has failed the run by then.
 */
export function describeWith(needs: readonly Need[], name: string, body: () => void | Promise<void>): void {
  const reasons = needs.flatMap((need) => {
    const reason = inject("missing")[need];
    return reason === undefined || (need === "local" && !usesContainer(needs)) ? [] : [`no ${need}: ${reason}`];
  });
  if (reasons.length === 0) describe(name, body);
  else describe.skip(`${name} (skipped, ${reasons.join("; ")})`, body);
}

/** A suite that names no kind of server may use either. */
function usesContainer(needs: readonly Need[]): boolean {
  const kinds = needs.filter((need) => need === "plain" || need === "json");
  return kinds.length === 0 || kinds.some((kind) => inject("containers").includes(kind));
}
