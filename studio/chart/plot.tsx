import type { JSX } from "preact";
import { useEffect, useLayoutEffect, useRef } from "preact/hooks";
import UPlot from "uplot";
import { useStudio } from "../context.js";
import { colour } from "../theme.js";
import { brief, clockText } from "../wording.js";

export type PlotData = [x: number[], ...y: (number | null)[][]];

const COLOURS = 8;

export function seriesColour(index: number): string {
  return `series-${index % COLOURS}`;
}

interface Props {
  readonly data: PlotData;
  /** x is in milliseconds since 1970, and otherwise an index. */
  readonly isTime?: boolean;
  /** Each series fills the height, and there is no axis. */
  readonly hasOwnScales?: boolean;
  /** The index of the point under the pointer. */
  onPoint(index: number | undefined): void;
  /** A drag has chosen a range of x, or a double click all of it. */
  onZoom?(range?: readonly [number, number]): void;
}

/** uPlot, in the page's colours, filling its box. */
export function Plot(props: Props): JSX.Element {
  const { data, isTime, hasOwnScales } = props;
  const { theme } = useStudio();
  const box = useRef<HTMLDivElement>(null);
  const plot = useRef<UPlot>(undefined);
  const latest = useRef(props);
  latest.current = props;

  // After the paint, so that making it is a task of its own.
  useEffect(() => {
    const element = box.current as HTMLDivElement;
    const size = (): { width: number; height: number } => ({
      width: element.clientWidth,
      height: element.clientHeight,
    });
    const made = new UPlot({ ...size(), ...optionsFor(() => latest.current) }, latest.current.data, element);
    made.over.addEventListener("dblclick", () => latest.current.onZoom?.());
    const observer = new ResizeObserver(() => made.setSize(size()));
    observer.observe(element);
    plot.current = made;
    return () => {
      observer.disconnect();
      made.destroy();
    };
  }, [theme, data.length, isTime, hasOwnScales]);
  useLayoutEffect(() => {
    // For another number of series, a new plot is about to be made.
    if (plot.current?.series.length === data.length) plot.current.setData(data);
  }, [data]);

  return <div ref={box} class="plot" />;
}

function optionsFor(props: () => Props): Omit<UPlot.Options, "width" | "height"> {
  const { data, isTime = false, hasOwnScales, onZoom } = props();
  const lines = { stroke: colour("rule"), width: 1 };
  const axis: UPlot.Axis = {
    stroke: colour("muted"),
    font: "11px system-ui, sans-serif",
    grid: lines,
    ticks: { show: false },
  };
  const tick = (value: number): string =>
    Math.abs(value) >= 1e7 ? Number(value.toPrecision(7)).toExponential() : brief(value, 7);
  const widest = (texts: readonly string[] | null): number => Math.max(...(texts ?? []).map((text) => text.length), 3);
  return {
    ms: 1,
    legend: { show: false },
    padding: [10, 24, 0, hasOwnScales ? 24 : 0],
    cursor: { y: false, drag: { x: !!onZoom, setScale: false } },
    scales: { x: { time: isTime } },
    axes: [
      {
        ...axis,
        size: 28,
        space: 90,
        values: (_, ticks) => ticks.map((x) => (isTime ? clockText(x) : Number.isInteger(x) ? tick(x) : "")),
      },
      {
        ...axis,
        show: !hasOwnScales,
        size: (_, texts) => 16 + 7 * widest(texts),
        values: (_, ticks) => ticks.map(tick),
      },
    ],
    series: data.map((_, i) => {
      const points = isTime ? { show: false } : {};
      return i === 0
        ? {}
        : { stroke: colour(seriesColour(i - 1)), width: 1.5, scale: hasOwnScales ? `y${i}` : "y", points };
    }),
    hooks: {
      setCursor: [({ cursor }) => props().onPoint(cursor.idx ?? undefined)],
      setSelect: [
        (plot) => {
          const { left, width } = plot.select;
          if (width > 0) props().onZoom?.([plot.posToVal(left, "x"), plot.posToVal(left + width, "x")]);
          plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
        },
      ],
    },
  };
}
