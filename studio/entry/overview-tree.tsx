import type { JSX } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { formatPath, type Path } from "../../runtime/values/path.js";
import { type Overview, PAGE_SIZE, type Row } from "../calls.js";
import { usePins } from "../chart/pins.js";
import { useStudio } from "../context.js";
import { Icon, IconButton } from "../icon.js";
import { onTreeKey } from "../tree-keys.js";
import { count } from "../wording.js";

interface Props {
  readonly name: string;
  readonly overview: Overview;
  /** `first` is the part to show it from, or null to close it. */
  onFold(path: Path, first: number | null): void;
}

/** A name's value, with a row for each part that is open. */
export function OverviewTree({ name, overview: { rows, isCut, selected: shown }, onFold }: Props): JSX.Element {
  const { go } = useStudio();
  const pins = usePins();
  const box = useRef<HTMLDivElement>(null);
  const [cursorPath, setCursorPath] = useState<string>();
  const paths = rows.map(({ path }) => formatPath(name, path));
  const selected = paths.indexOf(formatPath(name, shown.path));
  const cursor = [paths.indexOf(cursorPath ?? ""), selected, 0].find((index) => index >= 0) as number;
  const items = rows.map(({ path, size, first }) => ({
    level: path.length + 1,
    isOpen: size ? first !== undefined : undefined,
  }));

  useLayoutEffect(() => {
    if (cursor > 0 || cursorPath)
      box.current?.querySelector("[data-cursor=true]")?.scrollIntoView({ block: "nearest" });
  }, [paths[cursor]]);

  const targetAt = (index: number): { name: string; path: Path } => ({ name, path: (rows[index] as Row).path });
  const move = (index: number): void => setCursorPath(paths[index]);
  const toggle = (index: number): void => onFold(targetAt(index).path, items[index]?.isOpen ? null : 0);
  const choose = (index: number): void => {
    // Selecting opens the way to a path, and the rows must not close again under the pointer when it moves on.
    const { path, first } = rows[index] as Row;
    if (items[index]?.isOpen !== undefined) onFold(path, first ?? 0);
    move(index);
    go({ target: targetAt(index) });
  };
  const onKeyDown = (event: KeyboardEvent): void => {
    const isPin = event.key.toLowerCase() === "p" && !event.ctrlKey && !event.metaKey;
    if (isPin && rows[cursor]?.holds === "number") pins.toggle({ target: targetAt(cursor) });
    onTreeKey(event, items, cursor, { move, toggle, choose });
  };

  return (
    <div
      ref={box}
      class="overview"
      role="tree"
      aria-label="Value"
      aria-activedescendant={`row-${cursor}`}
      tabIndex={0}
      onKeyDown={onKeyDown}
    >
      {rows.map((row, i) => (
        // biome-ignore lint/a11y/useKeyWithClickEvents: the tree takes the keys
        <div
          key={paths[i]}
          id={`row-${i}`}
          class="row"
          role="treeitem"
          tabIndex={-1}
          aria-level={row.path.length + 1}
          aria-expanded={items[i]?.isOpen}
          aria-selected={i === selected}
          data-cursor={i === cursor}
          data-path={paths[i]}
          data-fault={row.fault ? "here" : row.hasFaultInside && "inside"}
          style={{ "--depth": Math.min(row.path.length, 12) }}
          onFocus={({ target, currentTarget }) =>
            target === currentTarget && box.current?.focus({ preventScroll: true })
          }
          onClick={() => choose(i)}
        >
          <span class="step">
            {items[i]?.isOpen === undefined ? (
              <span class="twisty" />
            ) : (
              <IconButton
                icon={items[i].isOpen ? "down" : "right"}
                label={items[i].isOpen ? "Close" : "Open"}
                tabIndex={-1}
                onPress={() => toggle(i)}
              />
            )}
            <bdi>{row.path.length === 0 ? name : String(row.path.at(-1)) || '""'}</bdi>
          </span>
          <Value row={row} />
          <code class="type" title={row.type}>
            {row.isStranger ? "not in the contract" : !row.array && row.type}
          </code>
          {row.holds === "number" ? (
            <IconButton
              icon="chart"
              label="Pin to the chart"
              tabIndex={-1}
              isPressed={pins.has({ target: targetAt(i) })}
              onPress={() => pins.toggle({ target: targetAt(i) })}
            />
          ) : (
            <span class="mark">{row.array && <Icon name="right" />}</span>
          )}
          {row.fault && <bdi class="note fault">{row.fault}</bdi>}
          {row.readsAs && <bdi class="note">A typed read gives {row.readsAs}.</bdi>}
          {row.doc && row.path.length > 0 && <span class="note">{row.doc}</span>}
          {row.first !== undefined && (row.size ?? 0) > PAGE_SIZE && (
            <Pager first={row.first} size={row.size as number} onPage={(first) => onFold(row.path, first)} />
          )}
        </div>
      ))}
      {isCut && <p class="aside">Too many rows are open to show them all. Close some.</p>}
    </div>
  );
}

function Value({ row: { holds, text, unit, size, first, path, fault } }: { row: Row }): JSX.Element {
  const absence = fault ? "missing" : path.length === 0 ? "no value" : "absent";
  // An open row has its parts just below it.
  const shown =
    holds === "nothing" ? absence : first === undefined ? text : holds === "array" ? count(size ?? 0, "element") : "";
  return (
    <span class="value" data-holds={holds}>
      <bdi>{shown}</bdi> {unit && <span class="unit">{unit}</span>}
    </span>
  );
}

function Pager({ first, size, onPage }: { first: number; size: number; onPage(first: number): void }): JSX.Element {
  const end = Math.min(first + PAGE_SIZE, size);
  return (
    <span class="note pager">
      <IconButton icon="first" label="First page" isIdle={first === 0} onPress={() => onPage(0)} />
      <IconButton icon="left" label="Previous page" isIdle={first === 0} onPress={() => onPage(first - PAGE_SIZE)} />
      <IconButton icon="right" label="Next page" isIdle={end === size} onPress={() => onPage(end)} />
      <IconButton icon="last" label="Last page" isIdle={end === size} onPress={() => onPage(size - 1)} />
      {count(first + 1)} to {count(end)} of {count(size)}
    </span>
  );
}
