import type { JSX } from "preact";
import { useMemo, useState } from "preact/hooks";
import { Plot, type PlotData } from "../chart/plot.js";
import { brief, count, explain } from "../wording.js";
import { elementText } from "./elements.js";
import { type Feed, type Shown, usePart } from "./feed.js";
import { NumberField } from "./number-field.js";
import { numberReader, type Part } from "./part.js";

/** Up to this many elements are drawn each on its own. More are drawn as this many buckets. */
const [MAX_POINTS, BUCKETS] = [4000, 1000];

export function PlotView({ feed, unit }: { feed: Feed; unit: string | undefined }): JSX.Element {
  const last = (feed.shape[0] ?? 1) - 1;
  const [zoom, setZoom] = useState<{ from?: number | undefined; to?: number | undefined }>({});
  const [pointedAt, setPointedAt] = useState<number>();
  const start = Math.min(zoom.from ?? 0, last);
  const length = Math.max(Math.min(zoom.to ?? last, last) - start, 0) + 1;
  const part: Part =
    length > MAX_POINTS
      ? { kind: "envelope", start, count: length, buckets: BUCKETS }
      : { kind: "cut", ranges: [[start, length, 1]] };
  const { shown, error } = usePart(feed, part);
  const data = useMemo(() => shown && dataOf(shown), [shown]);

  const reading = (at: number): string | undefined => {
    const [index, value] = [data?.[0][at], data?.[1]?.[at]];
    if (!shown || index === undefined) return undefined;
    if (shown.part.kind === "cut") return `[${index}] = ${elementText(shown.array, at)} ${unit ?? ""}`;
    return `near [${Math.round(index)}]: ${brief(value ?? NaN)} ${unit ?? ""}`;
  };

  return (
    <figure class="curve">
      {error && <p class="problem">{explain(error)}</p>}
      {!data && !error && <p class="aside">Reading…</p>}
      {data && (
        <Plot
          data={data}
          onPoint={setPointedAt}
          onZoom={(range) => setZoom(range ? { from: Math.max(Math.floor(range[0]), 0), to: Math.ceil(range[1]) } : {})}
        />
      )}
      <figcaption class="toolbar">
        <output>
          {pointedAt === undefined
            ? part.kind === "envelope" &&
              `The least and greatest of every ${count(Math.round(length / BUCKETS))}. Drag to zoom.`
            : reading(pointedAt)?.trim()}
        </output>
      </figcaption>
      <div class="toolbar">
        <NumberField
          label="From"
          value={zoom.from}
          placeholder="0"
          max={last}
          onValue={(from) => setZoom({ ...zoom, from })}
        />
        <NumberField
          label="To"
          value={zoom.to}
          placeholder={String(last)}
          max={last}
          onValue={(to) => setZoom({ ...zoom, to })}
        />
        {length <= last && (
          <button type="button" onClick={() => setZoom({})}>
            Show all
          </button>
        )}
      </div>
    </figure>
  );
}

/** uPlot takes null for a gap, and would lose its scale to NaN or Infinity. */
function dataOf({ part, array }: Shown<Part>): PlotData {
  const numberAt = numberReader(array);
  const length = (array.shape[0] ?? 0) * (array.shape[1] ?? 1);
  const [start = 0, spacing] = part.kind === "cut" ? [part.ranges[0]?.[0], 1] : [part.start, part.count / length];
  return [
    Array.from({ length }, (_, i) => start + i * spacing),
    Array.from({ length }, (_, i) => (Number.isFinite(numberAt(i)) ? numberAt(i) : null)),
  ];
}
