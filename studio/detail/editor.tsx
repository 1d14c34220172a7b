import type { JSX } from "preact";
import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import { ConflictError } from "../../runtime/values/errors.js";
import type { Target } from "../../runtime/values/path.js";
import { pathOf } from "../address.js";
import type { ChangeRequest, Selected } from "../calls.js";
import { useStudio } from "../context.js";
import { explain } from "../wording.js";
import { DeleteDialog } from "./delete-dialog.js";
import { type Draft, draftOf, Field, jsonOf } from "./field.js";

/** An edit that is under way, with what it started from. */
interface Edit extends Pick<ChangeRequest, "was" | "element" | "isForced"> {
  readonly draft: Draft;
}

/** By path. A look at something else does not lose what has been typed. */
const unsaved = new Map<string, Edit>();

interface Props {
  readonly target: Target;
  readonly selected: Selected;
  onChange(): void;
}

export function Editor({ target, selected, onChange }: Props): JSX.Element {
  const { source, pulses } = useStudio();
  const path = pathOf(target);
  const kind = pulses.get(target.name)?.kind;
  const [edit, setEdit] = useState(unsaved.get(path));
  const [outcome, setOutcome] = useState<{ readonly text: string; readonly isError?: boolean }>();
  const [deleting, setDeleting] = useState<Pick<ChangeRequest, "element">>();
  const isBusy = useRef(false);
  const box = useRef<HTMLDivElement>(null);
  const takesFocus = useRef(false);

  useEffect(() => void (edit ? unsaved.set(path, edit) : unsaved.delete(path)), [path, edit]);
  useLayoutEffect(() => {
    if (takesFocus.current) box.current?.querySelector<HTMLElement>("textarea, select, button")?.focus();
  }, [!edit]);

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
  const change = async (request: Omit<ChangeRequest, "target">): Promise<boolean> => {
    const isChanged = await source.ask("change", { target, ...request });
    onChange();
    return isChanged;
  };
  const open = (): Promise<void> =>
    attempt(async () => {
      const { json, isStored } = await source.ask("draft", { target });
      setEdit({ draft: draftOf(json, selected), was: isStored ? json : undefined, element: selected.element });
      return undefined;
    });
  const close = (): void => {
    takesFocus.current = true;
    setOutcome(undefined);
    setEdit(undefined);
  };
  const save = (publish: boolean): Promise<void> =>
    attempt(async () => {
      const { draft, ...start } = edit as Edit;
      const isChanged = await change({ ...start, json: jsonOf(draft), publish }).catch((error: unknown) => {
        if (!(error instanceof ConflictError)) throw error;
        setEdit((now) => now && { ...now, isForced: true });
        throw new Error(`${explain(error, path)}; press ${publish ? "Publish" : "Save"} again to overwrite it`);
      });
      // A command is often sent again, or again with a small change, so its editor stays open.
      if (!publish) setEdit(undefined);
      return publish ? "Published." : isChanged ? "Saved." : "Nothing was changed.";
    });
  const remove = (): Promise<void> =>
    attempt(() => change({ ...deleting, publish: kind === "channel" }).then(() => "Deleted."));

  return (
    <div ref={box} class="editor">
      {edit && (
        <Field
          draft={edit.draft}
          choices={selected.choices}
          isInvalid={!!outcome?.isError}
          onDraft={(draft) => setEdit({ ...edit, draft })}
          onSubmit={() => save(kind === "channel")}
          onCancel={close}
        />
      )}
      <p id="outcome" class={outcome?.isError ? "problem" : "success"} role="alert">
        <bdi>{outcome?.text}</bdi>
      </p>
      {edit ? (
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
          {selected.holds !== "nothing" && selected.isRemovable && (
            <button type="button" class="danger" onClick={() => setDeleting({ element: selected.element })}>
              Delete
            </button>
          )}
        </div>
      )}
      {deleting && (
        <DeleteDialog
          target={target}
          isChannel={kind === "channel"}
          onAnswer={(isAgreed) => {
            setDeleting(undefined);
            if (isAgreed) void remove();
          }}
        />
      )}
    </div>
  );
}
