import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { sizeOf } from "../../runtime/values/ndarray/ndarray.js";
import type { Target } from "../../runtime/values/path.js";
import { usePins } from "../chart/pins.js";
import { explain } from "../wording.js";
import { elementText } from "./elements.js";
import { type Feed, usePart } from "./feed.js";
import { NumberField } from "./number-field.js";
import type { Range } from "./part.js";
import { viewsOf } from "./views.js";

const [ROWS, COLUMNS] = [12, 6];
/** How far a key moves down, and how far across. */
const MOVES: Readonly<Record<string, readonly [number, number]>> = {
  ArrowUp: [-1, 0],
  ArrowDown: [1, 0],
  ArrowLeft: [0, -1],
  ArrowRight: [0, 1],
  PageUp: [-ROWS, 0],
  PageDown: [ROWS, 0],
  Home: [-Infinity, -Infinity],
  End: [Infinity, Infinity],
};

/** The page of an array that its cursor is on: along two of its axes, at one index of each of the others. */
export function TableView({ feed, target, canPin }: { feed: Feed; target: Target; canPin: boolean }): JSX.Element {
  const { shape } = feed;
  const pins = usePins();
  const [wanted, setWanted] = useState<readonly number[]>([]);
  const isImage = viewsOf(feed).includes("Image");
  const down = isImage ? 0 : Math.max(shape.length - 2, 0);
  const across = down + 1;
  const index = shape.map((length, axis) => Math.max(Math.min(wanted[axis] ?? 0, length - 1), 0));
  const ranges = index.map((at, axis): Range => {
    const length = axis === down ? ROWS : axis === across ? COLUMNS : 1;
    return [at - (at % length), length, 1];
  });
  const { shown, error } = usePart(feed, { kind: "cut", ranges });
  if (sizeOf(shape) === 0) return <p class="aside">It has no elements.</p>;

  const [top = 0, left = 0] = [down, across].map((axis) => shown?.part.ranges[axis]?.[0]);
  const [height = 1, width = 1] = [down, across].map((axis) => shown?.array.shape[axis]);
  const [row = 0, column = 0] = [index[down], index[across]];
  const goTo = (toRow: number, toColumn: number): void =>
    setWanted(index.map((at, axis) => (axis === down ? toRow : axis === across ? toColumn : at)));
  const pin = { target, index };
  const onKeyDown = (event: KeyboardEvent): void => {
    const move = MOVES[event.key];
    if (event.key.toLowerCase() === "p" && canPin && !event.ctrlKey && !event.metaKey) pins.toggle(pin);
    if (!move) return;
    event.preventDefault();
    goTo(row + move[0], column + move[1]);
  };
  const isCurrent = shown && String(shown.part.ranges) === String(ranges);
  const indexes = (first: number, length: number): number[] => Array.from({ length }, (_, i) => first + i);
  const control = (axis: number): JSX.Element => {
    const label = axis === down ? "Row" : axis === across ? "Column" : isImage ? "Channel" : `Axis ${axis}`;
    const max = (shape[axis] as number) - 1;
    const onValue = (at = 0): void => setWanted(index.with(axis, at));
    return (
      <div key={label} class="toolbar axis" hidden={max < (ranges[axis]?.[1] ?? 1)}>
        <NumberField label={label} value={index[axis]} max={max} onValue={onValue} />
        <input
          type="range"
          aria-label={`${label} slider`}
          tabIndex={-1}
          max={max}
          value={index[axis]}
          onInput={({ currentTarget }) => onValue(currentTarget.valueAsNumber)}
        />
      </div>
    );
  };

  return (
    <figure class="table">
      {[...shape.keys()].filter((axis) => axis !== down && axis !== across).map(control)}
      {error && <p class="problem">{explain(error)}</p>}
      {!shown && !error && <p class="aside">Reading…</p>}
      {shown && (
        // biome-ignore lint/a11y/noNoninteractiveElementToInteractiveRole: a grid is a table that takes the keys
        <table role="grid" tabIndex={0} aria-label="Elements" onKeyDown={onKeyDown}>
          <thead hidden={shape.length < 2}>
            <tr>
              <td />
              {indexes(left, width).map((x) => (
                <th key={x} scope="col">
                  {x}
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {indexes(top, height).map((y) => (
              <tr key={y}>
                <th scope="row">{shape.length > 0 && y}</th>
                {indexes(left, width).map((x) => (
                  // biome-ignore lint/a11y/useKeyWithClickEvents: the table takes the keys
                  <td key={x} data-cursor={y === row && x === column} onClick={() => goTo(y, x)}>
                    {elementText(shown.array, (y - top) * width + x - left, 5)}
                  </td>
                ))}
              </tr>
            ))}
          </tbody>
        </table>
      )}
      <figcaption class="toolbar">
        <output>
          {isCurrent && `[${index.join(", ")}] = ${elementText(shown.array, (row - top) * width + column - left)}`}
        </output>
        {canPin && (
          <button type="button" aria-pressed={pins.has(pin)} onClick={() => pins.toggle(pin)}>
            Pin
          </button>
        )}
      </figcaption>
      {[down, across].filter((axis) => axis < shape.length).map(control)}
    </figure>
  );
}
