import type { JSX } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import type { Target } from "../../runtime/values/path.js";
import { pathOf } from "../address.js";

interface Props {
  readonly target: Target;
  readonly isChannel: boolean;
  onAnswer(isAgreed: boolean): void;
}

/** The first button has the focus, so a second Enter keeps the value. */
export function DeleteDialog({ target, isChannel, onAnswer }: Props): JSX.Element {
  const dialog = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => dialog.current?.showModal(), []);
  const history = isChannel && target.path.length === 0 ? ", and so does its history" : "";
  return (
    <dialog ref={dialog} aria-labelledby="question" onClose={() => onAnswer(dialog.current?.returnValue === "delete")}>
      <h2 id="question">
        Delete <bdi>{pathOf(target)}</bdi>?
      </h2>
      <p>
        All that it holds goes{history}. {isChannel && "Its subscribers are told. "}This cannot be undone.
      </p>
      <div class="toolbar answers">
        <button type="button" onClick={() => dialog.current?.close()}>
          Keep it
        </button>
        <button type="button" class="primary danger" onClick={() => dialog.current?.close("delete")}>
          Delete it
        </button>
      </div>
    </dialog>
  );
}
