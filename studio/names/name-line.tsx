import type { JSX } from "preact";
import type { Pulse } from "../calls.js";
import { useStudio } from "../context.js";
import { Icon } from "../icon.js";
import { ageText, count, rateText } from "../wording.js";
import type { Item } from "./items.js";

interface Props {
  readonly id: string;
  readonly item: Item;
  readonly height: number;
  readonly isSelected: boolean;
  readonly isCursor: boolean;
  onChoose(): void;
}

export function NameLine({ id, item, height, isSelected, isCursor, onChoose }: Props): JSX.Element {
  const { role, label, entry, isOpen } = item;
  const pulse = useStudio().pulses.get(item.id);
  return (
    // biome-ignore lint/a11y/useKeyWithClickEvents: the tree takes the keys
    <div
      id={id}
      class={`line ${role}`}
      role="treeitem"
      tabIndex={-1}
      aria-level={item.level}
      aria-expanded={isOpen}
      aria-selected={isSelected}
      data-cursor={isCursor}
      title={entry?.doc ? `${label}\n${entry.doc}` : label}
      style={{ height: `${height}px` }}
      onFocus={({ currentTarget }) => currentTarget.closest<HTMLElement>("[role=tree]")?.focus()}
      onClick={onChoose}
    >
      {isOpen === undefined ? <Dot pulse={pulse} /> : <Icon name={isOpen ? "down" : "right"} />}
      <bdi class="label">{role === "jump" ? `Go to ${label}` : label}</bdi>
      <span class="figure">{item.count === undefined ? pulse && pulseText(pulse, !entry) : count(item.count)}</span>
      {entry && (
        <span class="about">
          <code>{entry.unit ? `${entry.type} in ${entry.unit}` : entry.type}</code>
          {entry.doc && ` · ${entry.doc}`}
        </span>
      )}
    </div>
  );
}

export function Dot({ pulse }: { pulse: Pulse | undefined }): JSX.Element {
  const state = pulse?.hasExpired ? "expired" : !pulse?.type ? "absent" : pulse.hz ? "live" : "still";
  return <span class="dot" data-state={state} />;
}

function pulseText(pulse: Pulse, withType: boolean): string {
  if (pulse.hasExpired) return `expired · ${ageText(pulse)}`;
  if (!pulse.type) return "no value";
  if (pulse.ageMs !== undefined) return [rateText(pulse), ageText(pulse)].filter(Boolean).join(" · ");
  return withType || pulse.type === "unreadable" ? (pulse.type === "array" ? "list" : pulse.type) : "";
}
