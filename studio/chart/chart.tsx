import type { JSX } from "preact";
import { useEffect, useMemo, useState } from "preact/hooks";
import { NDArray } from "../../runtime/values/ndarray/ndarray.js";
import { numberReader } from "../arrays/part.js";
import { useStudio } from "../context.js";
import { IconButton } from "../icon.js";
import { useIsShown } from "../use-poll.js";
import { brief } from "../wording.js";
import { formatPin, labelOf, type Pin, pinsIn, usePins } from "./pins.js";
import { Plot, type PlotData, seriesColour } from "./plot.js";
import { KEPT_MS, Trace } from "./trace.js";

const SPANS = { "10 s": 10_000, "1 min": 60_000, "10 min": KEPT_MS };
const COLUMNS = 400;
const [DRAW_MS, POLL_MS] = [100, 100];

/** It never goes back, as the computer's clock may. */
function now(): number {
  return performance.timeOrigin + performance.now();
}

/** The pinned numbers over time. They are recorded while it is paused, and while the tab is hidden. */
export function Chart(): JSX.Element {
  const { address, go } = useStudio();
  const pins = pinsIn(address);
  const [traces] = useState(() => new Map<string, Trace>());
  const [span, setSpan] = useState<keyof typeof SPANS>("10 s");
  const [hasOwnScales, setHasOwnScales] = useState(false);
  const [paused, setPaused] = useState<{ readonly at: number; readonly traces: ReadonlyMap<string, Trace> }>();
  const [pointedAt, setPointedAt] = useState<number>();
  const [time, setTime] = useState(now);
  const isRunning = useIsShown() && !paused;

  const ids = pins.map(formatPin);
  for (const id of traces.keys()) if (!ids.includes(id)) traces.delete(id);
  for (const id of ids) if (!traces.has(id)) traces.set(id, new Trace());
  const shown = ids.map((id) => (paused?.traces ?? traces).get(id) ?? new Trace());

  useEffect(() => {
    const timer = isRunning ? setInterval(() => setTime(now()), DRAW_MS) : undefined;
    return () => clearInterval(timer);
  }, [isRunning]);

  const end = paused?.at ?? time;
  const data = useMemo((): PlotData => {
    const stepMs = SPANS[span] / COLUMNS;
    // Columns keep their place in time, or the lines would shimmer as they move.
    const from = (Math.ceil(end / stepMs) - COLUMNS) * stepMs;
    const times = Array.from({ length: 2 * COLUMNS }, (_, i) => from + (i * stepMs) / 2);
    return [times, ...shown.map((trace) => trace.sample(from, stepMs, COLUMNS))];
  }, [end, span, String(ids)]);
  const pause = (): void => setPaused({ at: now(), traces: new Map([...traces].map(([id, one]) => [id, one.copy()])) });

  return (
    <section class="chart" aria-label="Chart">
      <div class="toolbar">
        <ul class="legend">
          {pins.map((pin, i) => (
            <Series
              key={ids[i]}
              pin={pin}
              trace={traces.get(ids[i] as string) as Trace}
              colour={seriesColour(i)}
              value={(pointedAt === undefined ? shown[i]?.latest : data[i + 1]?.[pointedAt]) ?? NaN}
            />
          ))}
        </ul>
        <div class="toolbar">
          <label>
            <input type="checkbox" checked={hasOwnScales} onChange={() => setHasOwnScales(!hasOwnScales)} />
            Own scales
          </label>
          <select
            aria-label="Time shown"
            value={span}
            onInput={({ currentTarget }) => setSpan(currentTarget.value as keyof typeof SPANS)}
          >
            {Object.keys(SPANS).map((name) => (
              <option key={name}>{name}</option>
            ))}
          </select>
          <button type="button" aria-pressed={!!paused} onClick={() => (paused ? setPaused(undefined) : pause())}>
            Pause
          </button>
          <IconButton icon="close" label="Unpin all" onPress={() => go({ pins: [] })} />
        </div>
      </div>
      <Plot data={data} isTime hasOwnScales={hasOwnScales} onPoint={setPointedAt} />
    </section>
  );
}

/** Records a pin into its trace, for as long as it is in the legend. */
function Series({ pin, trace, colour, value }: { pin: Pin; trace: Trace; colour: string; value: number }): JSX.Element {
  const { source, pulses, isConnected, go } = useStudio();
  const pins = usePins();
  const isChannel = pulses.get(pin.target.name)?.kind === "channel";
  useEffect(() => {
    const onValue = (found: unknown): void => trace.add(now(), numberIn(found, pin.index));
    if (!isConnected) return onValue(undefined);
    return source.follow(pin.target, { isChannel, everyMs: POLL_MS, onValue, onError: () => onValue(undefined) });
  }, [isConnected, isChannel]);

  return (
    <li style={{ "--colour": `var(--${colour})` }}>
      <button type="button" class="link" onClick={() => go({ target: pin.target })}>
        <bdi>{labelOf(pin)}</bdi>
      </button>
      <output>{Number.isNaN(value) ? "–" : brief(value, 4)}</output>
      <IconButton icon="close" label={`Unpin ${labelOf(pin)}`} onPress={() => pins.toggle(pin)} />
    </li>
  );
}

function numberIn(value: unknown, index: Pin["index"]): number {
  if (!index) return typeof value === "number" || typeof value === "bigint" ? Number(value) : NaN;
  const isInside = (length: number, axis: number): boolean => (index[axis] as number) < length;
  if (!(value instanceof NDArray) || value.shape.length !== index.length || !value.shape.every(isInside)) return NaN;
  const shape: readonly number[] = value.shape;
  return numberReader(value)(shape.reduce((offset, length, axis) => offset * length + (index[axis] as number), 0));
}
