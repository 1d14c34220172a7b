import type { JSX } from "preact";
import { useEffect, useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import { useStudio } from "../context.js";
import { onTreeKey } from "../tree-keys.js";
import { type Item, isLeaf } from "./items.js";
import { NameLine } from "./name-line.js";

const LINE = matchMedia("(pointer: coarse)").matches ? 40 : 30;
/** An entry has its type and comment on a second line. */
const SECOND_LINE = 18;
/** Lines this far out of sight are there already. */
const MARGIN = 100;

function heightOf({ entry }: Item): number {
  return entry ? LINE + SECOND_LINE : LINE;
}

interface Props {
  readonly items: readonly Item[];
  /** A new search starts from the top. */
  readonly search: string;
  onChoose(item: Item): void;
  onToggle(item: Item): void;
  onSight(names: readonly string[]): void;
}

/** Only the lines that are in sight are in the document, so any number of names costs the same. */
export function NameTree({ items, search, onChoose, onToggle, onSight }: Props): JSX.Element {
  const { address } = useStudio();
  const selected = address.target?.name;
  const box = useRef<HTMLDivElement>(null);
  const [view, setView] = useState({ top: 0, height: innerHeight });
  const [cursorId, setCursorId] = useState<string>();
  const tops = useMemo(() => {
    const all = [0];
    for (const item of items) all.push((all.at(-1) as number) + heightOf(item));
    return all;
  }, [items]);
  const selectedAt = useMemo(() => items.findIndex(({ id }) => id === selected), [items, selected]);
  const cursor = useMemo(() => {
    const candidates = [items.findIndex(({ id }) => id === cursorId), selectedAt, items.findIndex(isLeaf)];
    return candidates.find((index) => index >= 0) ?? 0;
  }, [items, cursorId, selectedAt]);

  const measure = (): void => setView({ top: box.current?.scrollTop ?? 0, height: box.current?.clientHeight ?? 0 });
  const reveal = (index: number): void => {
    const [element, top = 0, bottom = 0] = [box.current, tops[index], tops[index + 1]];
    if (element) element.scrollTop = Math.min(Math.max(element.scrollTop, bottom - element.clientHeight), top);
    measure();
  };
  useLayoutEffect(() => {
    const observer = new ResizeObserver(measure);
    observer.observe(box.current as Element);
    return () => observer.disconnect();
  }, []);
  // These measure, so they wait for the browser's own layout.
  useEffect(() => {
    setCursorId(undefined);
    reveal(Math.max(selectedAt, 0));
  }, [search]);
  useEffect(() => {
    setCursorId(undefined);
    if (selectedAt >= 0) reveal(selectedAt);
  }, [selected, selectedAt >= 0]);

  const indexAt = (y: number): number => tops.findLastIndex((top) => top <= Math.max(y, 0));
  const first = Math.min(indexAt(view.top - MARGIN), Math.max(items.length - 1, 0));
  const shown = items.slice(first, indexAt(view.top + view.height + MARGIN) + 1);
  const inSight = shown.flatMap(({ role, id }) => (role === "name" ? id : []));
  useEffect(() => onSight(inSight), [JSON.stringify(inSight)]);

  const move = (index: number): void => {
    setCursorId(items[index]?.id);
    reveal(index);
  };
  const toggle = (index: number): void => onToggle(items[index] as Item);
  const choose = (index: number): void => {
    const item = items[index] as Item;
    setCursorId(item.id);
    (isLeaf(item) ? onChoose : onToggle)(item);
  };

  return (
    <div
      ref={box}
      id="names"
      role="tree"
      aria-label="Keys and channels"
      aria-activedescendant={`name-${cursor}`}
      tabIndex={0}
      onScroll={measure}
      onKeyDown={(event) => onTreeKey(event, items, cursor, { move, toggle, choose })}
    >
      <div style={{ height: `${tops.at(-1)}px`, paddingTop: `${tops[first]}px` }}>
        {shown.map((item, i) => (
          <NameLine
            key={item.id}
            id={`name-${first + i}`}
            item={item}
            height={heightOf(item)}
            isSelected={first + i === selectedAt}
            isCursor={first + i === cursor}
            onChoose={() => choose(first + i)}
          />
        ))}
      </div>
    </div>
  );
}
