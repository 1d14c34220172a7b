import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { contains, formatPath, type Target } from "../../runtime/values/path.js";
import { pathOf, targetIn } from "../address.js";
import type { Overview, OverviewRequest } from "../calls.js";
import { useStudio } from "../context.js";
import { Detail } from "../detail/detail.js";
import { Dot } from "../names/name-line.js";
import { Notice } from "../notice.js";
import { usePoll } from "../use-poll.js";
import { ageText, count, explain, rateText } from "../wording.js";
import { HistoryBar } from "./history-bar.js";
import { OverviewTree } from "./overview-tree.js";

const EVERY_MS = { live: 200, past: 1000 };

/** One top-level name: its overview, and beside that the selected path. */
export function Entry({ target }: { target: Target }): JSX.Element {
  const { source, isConnected, address, go } = useStudio();
  const { name } = target;
  const [folds, setFolds] = useState<OverviewRequest["folds"]>({});
  const [changes, setChanges] = useState(0);
  const request = { target, seq: address.seq, folds };
  const { value, error } = usePoll({
    subject: name,
    details: JSON.stringify([request, changes]),
    everyMs: address.seq ? EVERY_MS.past : EVERY_MS.live,
    ask: isConnected ? async () => ({ seq: request.seq, overview: await source.ask("overview", request) }) : undefined,
  });
  const overview = value?.overview;

  // What the user has closed or paged must not hide a path that they go to.
  const reveal = (path: string): void => {
    const to = targetIn(path) ?? target;
    const isAbove = (text: string): boolean => contains(targetIn(text)?.path ?? [], to.path);
    setFolds(Object.fromEntries(Object.entries(folds).filter(([text]) => !isAbove(text))));
    go({ target: to });
  };

  return (
    <article class="entry">
      <Heading name={name} overview={overview} />
      {(overview?.history || address.seq) && <HistoryBar history={overview?.history} at={overview?.publishedAt} />}
      {error && <Notice title="It cannot be shown">{explain(error, name)}</Notice>}
      {!error && !overview && <Notice title="Reading…" />}
      {!error && overview && overview.faultCount > 0 && <Faults overview={overview} onChoose={reveal} />}
      {value && overview && (
        <div class="columns" hidden={!!error}>
          <OverviewTree
            name={name}
            overview={overview}
            onFold={(path, first) => setFolds({ ...folds, [formatPath(name, path)]: first })}
          />
          <Detail
            key={pathOf({ name, path: overview.selected.path })}
            name={name}
            overview={overview}
            seq={value.seq}
            onChange={() => setChanges(changes + 1)}
          />
        </div>
      )}
    </article>
  );
}

function Heading({ name, overview }: { name: string; overview: Overview | undefined }): JSX.Element {
  const { about, pulses } = useStudio();
  const pulse = pulses.get(name);
  const entry = about.entries[overview?.owner ?? -1];
  const [rate, age] = pulse ? [rateText(pulse), ageText(pulse)] : [];
  const isUnowned = overview && !entry && about.entries.length > 0;
  return (
    <header>
      <div class="title">
        <Dot pulse={pulse} />
        <h1>
          <bdi>{name}</bdi>
        </h1>
        {pulse?.kind && <span class="badge">{pulse.kind}</span>}
        {pulse?.hasExpired && <span class="badge bad">expired</span>}
        {isUnowned && <span class="badge warning">not in the contract</span>}
        <span class="figure">{[rate, age && `published ${age} ago`].filter(Boolean).join(" · ")}</span>
      </div>
      {(entry?.doc || overview?.hint) && <p class="doc">{entry?.doc ?? overview?.hint}</p>}
    </header>
  );
}

function Faults({ overview, onChoose }: { overview: Overview; onChoose(path: string): void }): JSX.Element {
  const { faults, faultCount } = overview;
  return (
    <section class="faults" aria-label="Faults">
      <strong>The contract rejects this value at {count(faultCount, "path")}.</strong>
      <ul>
        {faults.map(({ path, reason }) => (
          <li key={path}>
            <button type="button" class="link" onClick={() => onChoose(path)}>
              <bdi>{path}</bdi>
            </button>{" "}
            <bdi>{reason}</bdi>
          </li>
        ))}
        {faultCount > faults.length && (
          <li>
            <code>reem verify</code> lists the other {count(faultCount - faults.length)}.
          </li>
        )}
      </ul>
    </section>
  );
}
