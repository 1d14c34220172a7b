import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { describeArray } from "../../runtime/values/ndarray/ndarray.js";
import type { Target } from "../../runtime/values/path.js";
import { pathOf } from "../address.js";
import type { ArrayInfo } from "../calls.js";
import { byteSize, clockText, explain } from "../wording.js";
import { useFeed } from "./feed.js";
import { ImageView } from "./image-view.js";
import { PlotView } from "./plot-view.js";
import { saveNpy } from "./save-npy.js";
import { TableView } from "./table-view.js";
import { byteLengthOf, isFollowed, isTooLargeToFollow, type ViewName, viewsOf } from "./views.js";

interface Props {
  readonly target: Target;
  readonly info: ArrayInfo;
  readonly unit: string | undefined;
  readonly seq: number | undefined;
  /** Changes each time that the name has been read anew. */
  readonly version: string;
}

export function ArrayView({ target, info, unit, seq, version }: Props): JSX.Element {
  const [chosen, setChosen] = useState<ViewName>();
  const [reading, setReading] = useState(Date.now);
  const [saving, setSaving] = useState<true | Error>();
  const isLarge = isTooLargeToFollow(info);
  const feed = useFeed(target, info, seq, isLarge || seq ? String(reading) : version);
  const views = viewsOf(feed);
  const view = chosen && views.includes(chosen) ? chosen : views[0];

  const save = (): void => {
    if (saving === true) return;
    setSaving(true);
    saveNpy(feed, pathOf(target)).then(() => setSaving(undefined), setSaving);
  };

  return (
    <div class="array">
      <div class="toolbar">
        <fieldset class="segments" aria-label="View">
          {views.map((name) => (
            <button key={name} type="button" aria-pressed={name === view} onClick={() => setChosen(name)}>
              {name}
            </button>
          ))}
        </fieldset>
        <span class="figure">
          <bdi>{String(target.path.at(-1) ?? "")}</bdi> {describeArray(feed)} · {byteSize(byteLengthOf(feed))}
        </span>
        <button type="button" onClick={save}>
          {saving === true ? "Saving…" : "Save .npy"}
        </button>
      </div>
      {saving instanceof Error && <p class="problem">It was not saved: {explain(saving, pathOf(target))}</p>}
      {view === "Image" && <ImageView feed={feed} path={pathOf(target)} unit={unit} />}
      {view === "Plot" && <PlotView feed={feed} unit={unit} />}
      {view === "Table" && <TableView key={feed.shape.length} feed={feed} target={target} canPin={isFollowed(info)} />}
      {isLarge && !seq && (
        <p class="aside">
          It is too large to follow, and was read at {clockText(reading)}.{" "}
          <button type="button" class="link" onClick={() => setReading(Date.now())}>
            Read it again
          </button>
        </p>
      )}
    </div>
  );
}
