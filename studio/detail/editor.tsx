import type { JSX } from "preact";
import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import type { Target } from "../../runtime/values/path.js";
import { pathOf } from "../address.js";
import type { Selected } from "../calls.js";
import { useStudio } from "../context.js";
import { explain } from "../wording.js";
import { DeleteDialog } from "./delete-dialog.js";
import { type Draft, draftOf, Field, jsonOf } from "./field.js";

/** By path. A look at something else does not lose what has been typed. */
const unsaved = new Map<string, Draft>();

interface Props {
  readonly target: Target;
  readonly selected: Selected;
  onChange(): void;
}

export function Editor({ target, selected, onChange }: Props): JSX.Element {
  const { source, pulses } = useStudio();
  const path = pathOf(target);
  const kind = pulses.get(target.name)?.kind;
  const [draft, setDraft] = useState(unsaved.get(path));
  const [outcome, setOutcome] = useState<{ readonly text: string; readonly isError?: boolean }>();
  const [isAsking, setIsAsking] = useState(false);
  const isBusy = useRef(false);
  const box = useRef<HTMLDivElement>(null);
  const takesFocus = useRef(false);

  useEffect(() => void (draft ? unsaved.set(path, draft) : unsaved.delete(path)), [path, draft]);
  useLayoutEffect(() => {
    if (takesFocus.current) box.current?.querySelector<HTMLElement>("textarea, select, button")?.focus();
  }, [!draft]);

  const attempt = async (act: () => Promise<string | undefined>): Promise<void> => {
    if (isBusy.current) return;
    isBusy.current = takesFocus.current = true;
    setOutcome(undefined);
    try {
      const text = await act();
      if (text) setOutcome({ text });
    } catch (error) {
      setOutcome({ text: explain(error, path), isError: true });
    } finally {
      isBusy.current = false;
    }
  };
  const change = (publish: boolean, json?: string): Promise<void> =>
    attempt(async () => {
      await source.ask("change", { target, publish, ...(json !== undefined && { json }) });
      onChange();
      // A command is often sent again, or again with a small change.
      if (!publish) setDraft(undefined);
      return json === undefined ? "Deleted." : publish ? "Published." : "Saved.";
    });
  const open = (): Promise<void> =>
    attempt(async () => void setDraft(draftOf(await source.ask("draft", { target }), selected)));
  const close = (): Promise<void> => attempt(async () => void setDraft(undefined));
  const save = (publish: boolean): void => void (draft && change(publish, jsonOf(draft)));

  return (
    <div ref={box} class="editor">
      {draft && (
        <Field
          draft={draft}
          choices={selected.choices}
          isInvalid={!!outcome?.isError}
          onDraft={setDraft}
          onSubmit={() => save(kind === "channel")}
          onCancel={close}
        />
      )}
      <p id="outcome" class={outcome?.isError ? "problem" : "success"} role="alert">
        <bdi>{outcome?.text}</bdi>
      </p>
      {draft ? (
        <div key="draft" class="toolbar">
          {kind !== "channel" && (
            <button type="button" class="primary" onClick={() => save(false)}>
              Save
            </button>
          )}
          {kind !== "key" && (
            <button type="button" class={kind && "primary"} onClick={() => save(true)}>
              Publish
            </button>
          )}
          <button type="button" onClick={close}>
            Close
          </button>
        </div>
      ) : (
        <div key="idle" class="toolbar">
          <button type="button" onClick={open}>
            Edit
          </button>
          {selected.holds !== "nothing" && (
            <button type="button" class="danger" onClick={() => setIsAsking(true)}>
              Delete
            </button>
          )}
        </div>
      )}
      {isAsking && (
        <DeleteDialog
          target={target}
          isChannel={kind === "channel"}
          onAnswer={(isAgreed) => {
            setIsAsking(false);
            if (isAgreed) void change(kind === "channel");
          }}
        />
      )}
    </div>
  );
}
