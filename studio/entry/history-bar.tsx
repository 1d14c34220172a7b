import type { JSX } from "preact";
import type { Overview } from "../calls.js";
import { useStudio } from "../context.js";
import { IconButton } from "../icon.js";
import { clockText, count } from "../wording.js";

function momentText(time: number): string {
  const day = new Date(time).toLocaleDateString(undefined, { month: "short", day: "numeric" });
  return `${day}, ${clockText(time)}.${String(time % 1000).padStart(3, "0")}`;
}

/** Steps through the updates that a channel retains. `at` is when the one that is shown was published. */
export function HistoryBar({ history, at }: { history: Overview["history"]; at: number | undefined }): JSX.Element {
  const { address, go } = useStudio();
  const { first, last } = history ?? { first: 1, last: address.seq ?? 1 };
  const seq = address.seq ?? last;
  const goTo = (to: number): void => go({ seq: Math.max(Math.min(to, last), first) });
  return (
    <section class="history toolbar" aria-label="History">
      <IconButton icon="left" label="Earlier update" isIdle={seq === first} onPress={() => goTo(seq - 1)} />
      <input
        type="range"
        aria-label="Update"
        min={first}
        max={last}
        value={seq}
        onInput={({ currentTarget }) => goTo(currentTarget.valueAsNumber)}
      />
      <IconButton icon="right" label="Later update" isIdle={seq === last} onPress={() => goTo(seq + 1)} />
      <span class="figure">
        {address.seq
          ? `update ${count(seq)} of ${count(last)}${at ? ` · ${momentText(at)}` : ""}`
          : `${count(last - first + 1, "update")} retained`}
      </span>
      <button type="button" aria-pressed={!address.seq} onClick={() => go({ seq: undefined })}>
        Live
      </button>
    </section>
  );
}
