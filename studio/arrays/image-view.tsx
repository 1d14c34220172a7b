import type { JSX } from "preact";
import { useEffect, useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import { brief, explain } from "../wording.js";
import { elementText } from "./elements.js";
import { type Feed, usePart } from "./feed.js";
import { NumberField } from "./number-field.js";
import { COLOUR_MAPS, type ColourMap, naturalBounds, paint } from "./paint.js";
import type { Range } from "./part.js";

/** A larger image is thinned to this, which is full HD. Browsers also bound a canvas's sides. */
const [MAX_PIXELS, MAX_SIDE] = [1920 * 1080, 8192];
const MOVES: Readonly<Record<string, readonly [number, number]>> = {
  ArrowUp: [-1, 0],
  ArrowDown: [1, 0],
  ArrowLeft: [0, -1],
  ArrowRight: [0, 1],
};

interface Choices {
  readonly map?: ColourMap;
  readonly least?: number | undefined;
  readonly greatest?: number | undefined;
  readonly isBgr?: boolean;
}

/** By path, for as long as the page is open. */
const remembered = new Map<string, Choices>();

export function ImageView({ feed, path, unit }: { feed: Feed; path: string; unit: string | undefined }): JSX.Element {
  const [height = 1, width = 1, channels = 1] = feed.shape;
  const step = Math.ceil(Math.max(Math.sqrt((height * width) / MAX_PIXELS), Math.max(height, width) / MAX_SIDE));
  const ranges = feed.shape.map((length, axis): Range => [0, length, axis < 2 ? step : 1]);
  const { shown, error } = usePart(feed, { kind: "cut", ranges });
  const image = shown?.array;
  const [rows = 1, columns = 1] = image?.shape ?? [];

  const canvas = useRef<HTMLCanvasElement>(null);
  const [choices, setChoices] = useState(remembered.get(path) ?? {});
  const [point, setPoint] = useState<readonly [row: number, column: number]>();
  const natural = useMemo(() => (image ? naturalBounds(image) : ([NaN, NaN] as const)), [image]);
  const plain = feed.dtype === "uint8" || feed.dtype === "bool" ? "grey" : "viridis";
  const { map = plain, least = natural[0], greatest = natural[1], isBgr = false } = choices;
  useEffect(() => void remembered.set(path, choices), [path, choices]);
  useLayoutEffect(() => {
    if (image && canvas.current) paint(canvas.current, image, { map, bounds: [least, greatest], isBgr });
  }, [image, map, least, greatest, isBgr]);

  const within = (index: number, length: number): number => Math.max(Math.min(Math.floor(index), length - 1), 0);
  const onPointer = ({ clientX, clientY }: PointerEvent): void => {
    const box = (canvas.current as HTMLCanvasElement).getBoundingClientRect();
    setPoint([
      within(((clientY - box.top) / box.height) * rows, rows),
      within(((clientX - box.left) / box.width) * columns, columns),
    ]);
  };
  const onKeyDown = (event: KeyboardEvent): void => {
    const move = MOVES[event.key];
    if (!move) return;
    event.preventDefault();
    const [row, column] = point ?? [rows >> 1, columns >> 1];
    const by = event.shiftKey ? 10 : 1;
    setPoint([within(row + by * move[0], rows), within(column + by * move[1], columns)]);
  };
  const isInside = image && point && point[0] < rows && point[1] < columns;
  const values = (at: number): string =>
    Array.from({ length: channels }, (_, i) => image && elementText(image, at * channels + i)).join(", ");

  return (
    <figure class="image">
      {error && <p class="problem">{explain(error, path)}</p>}
      {!image && !error && <p class="aside">Reading…</p>}
      <div class="frame" hidden={!image} style={{ "--ratio": columns / rows }}>
        <canvas
          ref={canvas}
          tabIndex={0}
          aria-label={`${path}. The arrow keys move a marker, and its value is given below.`}
          data-coarse={columns < 200}
          onPointerMove={onPointer}
          onPointerDown={onPointer}
          onPointerLeave={({ pointerType }) => pointerType === "mouse" && setPoint(undefined)}
          onKeyDown={onKeyDown}
        />
        {isInside && (
          <span
            class="marker"
            style={{ top: `${((point[0] + 0.5) / rows) * 100}%`, left: `${((point[1] + 0.5) / columns) * 100}%` }}
          />
        )}
      </div>
      <figcaption class="toolbar">
        <output>
          {isInside
            ? `[${point[0] * step}, ${point[1] * step}] = ${values(point[0] * columns + point[1])} ${unit ?? ""}`.trim()
            : image && (
                <span class="aside">
                  {step > 1 && `One pixel in ${step} is shown, each way. `}Point at a pixel for its value.
                </span>
              )}
        </output>
      </figcaption>
      <div class="toolbar">
        {channels === 1 ? (
          <label>
            Colours
            <select
              value={map}
              onInput={({ currentTarget }) => setChoices({ ...choices, map: currentTarget.value as ColourMap })}
            >
              {Object.keys(COLOUR_MAPS).map((name) => (
                <option key={name}>{name}</option>
              ))}
            </select>
          </label>
        ) : (
          <label>
            <input type="checkbox" checked={isBgr} onChange={() => setChoices({ ...choices, isBgr: !isBgr })} />
            BGR
          </label>
        )}
        {(channels === 1 || feed.dtype !== "uint8") && (
          <span class="toolbar">
            <NumberField
              label="From"
              value={choices.least}
              placeholder={brief(natural[0], 4)}
              onValue={(least) => setChoices({ ...choices, least })}
            />
            <span
              class="scale"
              style={{ background: `linear-gradient(to right, ${COLOUR_MAPS[channels === 1 ? map : "grey"]})` }}
            />
            <NumberField
              label="To"
              value={choices.greatest}
              placeholder={brief(natural[1], 4)}
              onValue={(greatest) => setChoices({ ...choices, greatest })}
            />
          </span>
        )}
      </div>
    </figure>
  );
}
