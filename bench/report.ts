import { type Comparison, median, PEERS } from "./measure.js";
import { CONFIDENCE, spreadOf, type Verdict, verdictOn } from "./spread.js";

function amount(value: number, unit: Comparison["unit"]): string {
  const digits = Number(value.toPrecision(3)).toLocaleString("en-US");
  return unit === "instantiations"
    ? `${value.toLocaleString("en-US")} type instantiations`
    : `${digits} ${unit === "us" ? "µs" : unit}`;
}

export function table(rows: readonly Comparison[]): string {
  const lines = rows.map((row, i) => {
    const { work, against, unit, ours, theirs, target } = row;
    const own = rows[i - 1]?.work === work ? ["", ""] : [work, amount(median(ours), unit)];
    const { ratio, interval = [] } = spreadOf(row);
    const spread = interval.map((end) => end.toFixed(2)).join(" to ");
    const verdict = verdictOn(row);
    const goal =
      target === undefined ? "" : `${Number(target.toPrecision(3))}${verdict === "met" ? "" : `, **${verdict}**`}`;
    return `| ${[...own, against, amount(median(theirs), unit), ratio.toFixed(2), spread, goal].join(" | ")} |`;
  });
  const head = ["| Work | reem-ts | Against | Its figure | Ratio | Spread | Target |", "|---|--:|---|--:|--:|--:|--:|"];
  return [...head, ...lines].join("\n");
}

export function summary(rows: readonly Comparison[]): string {
  const verdicts = rows.filter(({ target }) => target !== undefined).map(verdictOn);
  const count = (verdict: Verdict): number => verdicts.filter((one) => one === verdict).length;
  return (
    `Of ${verdicts.length} targets, met: ${count("met")}, unsure: ${count("unsure")}, missed: ${count("missed")}. ` +
    `The spread is a ${CONFIDENCE * 100}% confidence interval of the ratio, and a target is met only if all of it is.`
  );
}

const SERIES = [
  { name: "reem-ts", colour: "#0969da", legendAt: 0 },
  { name: PEERS.ioredis, colour: "#8c959f", legendAt: 85 },
  { name: PEERS.python, colour: "#d4a72c", legendAt: 250 },
];

/** Bars for the work that Python REEM does too. Each group is scaled to its slowest. */
export function chart(rows: readonly Comparison[]): string {
  const [left, barWidth, barHeight] = [340, 380, 13];
  const works = rows.filter(({ against, target }) => against === PEERS.python && target !== undefined);
  let y = 56;
  const groups = works.map(({ work, ours }) => {
    const bars = SERIES.flatMap(({ name, colour }, i) => {
      const time = i === 0 ? ours : rows.find((row) => row.work === work && row.against === name)?.theirs;
      return time === undefined ? [] : [{ time: median(time), colour }];
    });
    const slowest = Math.max(...bars.map(({ time }) => time));
    const label = `<text x="${left - 10}" y="${y + (bars.length * barHeight) / 2 + 3}" text-anchor="end">${work}</text>`;
    const shapes = bars.map(({ time, colour }) => {
      const width = Math.round((barWidth * time) / slowest);
      y += barHeight;
      const figure = `<text x="${left + width + 5}" y="${y - 3}" font-size="11">${amount(time, "us")}</text>`;
      return `<rect x="${left}" y="${y - barHeight}" width="${width}" height="${barHeight - 2}" fill="${colour}"/>${figure}`;
    });
    y += 11;
    return [label, ...shapes].join("\n");
  });
  const legend = SERIES.map(({ name, colour, legendAt }) => {
    const x = left + legendAt;
    return `<rect x="${x}" y="20" width="12" height="12" fill="${colour}"/><text x="${x + 17}" y="31">${name}</text>`;
  });
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 800 ${y + 8}" font-family="sans-serif" font-size="13" fill="#1f2328">
<title>Time for each operation</title>
<rect width="800" height="${y + 8}" fill="#fff"/>
<text x="${left - 10}" y="31" text-anchor="end" font-weight="bold">Time for each (shorter is better)</text>
${[...legend, ...groups].join("\n")}
</svg>
`;
}
