import type { JSX } from "preact";
import { contains } from "../../runtime/values/path.js";
import { pathOf } from "../address.js";
import { ArrayView } from "../arrays/array-view.js";
import { isTooLargeToFollow, viewsOf } from "../arrays/views.js";
import type { Overview, Row, Selected } from "../calls.js";
import { usePins } from "../chart/pins.js";
import { useStudio } from "../context.js";
import { withoutReload } from "../wording.js";
import { CopyButton } from "./copy-button.js";
import { Editor } from "./editor.js";

interface Props {
  readonly name: string;
  readonly overview: Overview;
  /** The update that the overview is of, if it is not of the present. */
  readonly seq: number | undefined;
  onChange(): void;
}

/** The selected path: what it is, the view that suits its value, and what can be done with it. */
export function Detail({ name, overview, seq, onChange }: Props): JSX.Element {
  const { about } = useStudio();
  const pins = usePins();
  const { selected, version } = overview;
  const { type, unit, doc, lock } = selected;
  const target = { name, path: selected.path };
  const shown = selected.array ? selected : arrayUnder(overview);
  const shownTarget = shown && { name, path: shown.path };
  return (
    <section class="detail" aria-label="Selection">
      <header>
        <h2>
          <bdi>{pathOf(target)}</bdi>
        </h2>
        {type && <code class="type">{type}</code>}
        {unit && <span class="unit">{unit}</span>}
        <div class="toolbar">
          <CopyButton label="Copy path" text={pathOf(target)} />
          <CopyButton label="Copy as TypeScript" text={selected.code} />
          {selected.holds === "number" && (
            <button type="button" aria-pressed={pins.has({ target })} onClick={() => pins.toggle({ target })}>
              Pin
            </button>
          )}
        </div>
      </header>
      {doc && selected.path.length > 0 && <p class="doc">{doc}</p>}
      {selected.fault && <p class="problem">{selected.fault}</p>}
      {selected.readsAs && <p class="doc">A typed read gives {selected.readsAs}.</p>}
      {shownTarget && shown?.array ? (
        <ArrayView
          key={pathOf(shownTarget)}
          target={shownTarget}
          info={shown.array}
          unit={shown.unit}
          seq={seq}
          version={version}
        />
      ) : (
        <Plain name={name} selected={selected} />
      )}
      {about.canWrite && !seq && lock && <p class="aside">It cannot be edited: {withoutReload(lock)}.</p>}
      {about.canWrite && !seq && !lock && <Editor target={target} selected={selected} onChange={onChange} />}
    </section>
  );
}

/** A camera's name shows its image. A large array is fetched only once it is selected itself. */
function arrayUnder({ rows, selected }: Overview): Row | undefined {
  const views = ({ path, array }: Row): string[] =>
    array && contains(selected.path, path) && !isTooLargeToFollow(array) ? viewsOf(array) : [];
  return rows.find((row) => views(row)[0] === "Image") ?? rows.find((row) => views(row)[0] === "Plot");
}

function Plain({ name, selected }: { name: string; selected: Selected }): JSX.Element {
  const { holds, string, text, unit } = selected;
  const hasExpired = useStudio().pulses.get(name)?.hasExpired;
  if (holds === "nothing")
    return (
      <p class="aside">
        {hasExpired ? "It has expired: nothing was published within its ttlMs." : "Nothing is stored here."}
      </p>
    );
  if (string) {
    return (
      <pre class="text" dir="auto">
        {string}
        {selected.isCut && <span class="aside">… reem get prints the rest.</span>}
      </pre>
    );
  }
  return (
    <p class={holds === "number" || holds === "boolean" ? "reading" : "summary"}>
      <bdi>{text}</bdi> {unit && <span class="unit">{unit}</span>}
    </p>
  );
}
