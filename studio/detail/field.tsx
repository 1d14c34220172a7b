import type { JSX } from "preact";
import type { Selected } from "../calls.js";

/** What is being typed: JSON, the string itself, or the JSON of one of a few choices. */
export interface Draft {
  readonly form: "json" | "string" | "choice";
  readonly text: string;
}

export function draftOf(json: string, { choices, fault }: Selected): Draft {
  if (choices) return { form: "choice", text: choices.includes(json) ? json : (choices[0] as string) };
  // A string that the contract rejects may have to become something else.
  const string = json.startsWith('"') && !fault ? (JSON.parse(json) as string) : undefined;
  // A text field would turn a carriage return into a line feed, and hide other control characters.
  return string === undefined || /(?![\n\t])\p{Cc}/u.test(string)
    ? { form: "json", text: json }
    : { form: "string", text: string };
}

export function jsonOf({ form, text }: Draft): string {
  return form === "string" ? JSON.stringify(text) : text;
}

interface Props {
  readonly draft: Draft;
  readonly choices: readonly string[] | undefined;
  readonly isInvalid: boolean;
  onDraft(draft: Draft): void;
  onSubmit(): void;
  onCancel(): void;
}

const MAX_LINES = 16;

/** Enter submits a value of one line, and Ctrl+Enter any. */
export function Field({ draft, choices, isInvalid, onDraft, onSubmit, onCancel }: Props): JSX.Element {
  const { form, text } = draft;
  const lines = text.split("\n").length;
  const shared = {
    id: "draft",
    value: text,
    "aria-invalid": isInvalid,
    "aria-describedby": "outcome",
    onInput: (event: Event) => onDraft({ form, text: (event.currentTarget as HTMLTextAreaElement).value }),
    onKeyDown(event: KeyboardEvent): void {
      const isLine = form !== "choice" && lines === 1 && !event.shiftKey;
      if (event.isComposing) return;
      if (event.key === "Escape") onCancel();
      if (event.key !== "Enter" || !(isLine || event.ctrlKey || event.metaKey)) return;
      event.preventDefault();
      onSubmit();
    },
  };
  return (
    <div class="field">
      <label for="draft">New value{form === "json" ? ", as JSON" : form === "string" ? ", as text" : ""}</label>
      {form === "choice" ? (
        <select {...shared}>
          {choices?.map((choice) => (
            <option key={choice} value={choice}>
              {choice}
            </option>
          ))}
        </select>
      ) : (
        <textarea {...shared} rows={Math.min(lines, MAX_LINES)} spellcheck={false} autocapitalize="off" />
      )}
      {form === "string" && (
        <button type="button" class="link" onClick={() => onDraft({ form: "json", text: jsonOf(draft) })}>
          Edit as JSON
        </button>
      )}
    </div>
  );
}
