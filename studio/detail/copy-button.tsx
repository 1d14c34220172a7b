import type { JSX } from "preact";
import { useEffect, useState } from "preact/hooks";

const SAY_MS = 1500;

export function CopyButton({ label, text }: { label: string; text: string }): JSX.Element {
  const [outcome, setOutcome] = useState<"copied" | "failed">();
  useEffect(() => {
    const timer = setTimeout(() => setOutcome(undefined), SAY_MS);
    return () => clearTimeout(timer);
  }, [outcome]);
  const onClick = async (): Promise<void> => setOutcome((await copy(text)) ? "copied" : "failed");
  return (
    <button type="button" class="copy" title={text} data-outcome={outcome} onClick={onClick}>
      {label}
      <span role="status">{outcome && (outcome === "copied" ? "Copied" : "Not copied")}</span>
    </button>
  );
}

/** A page that came over plain HTTP from another machine has no `navigator.clipboard`. */
async function copy(text: string): Promise<boolean> {
  try {
    await navigator.clipboard.writeText(text);
    return true;
  } catch {
    const fill = (event: ClipboardEvent): void => {
      event.clipboardData?.setData("text/plain", text);
      event.preventDefault();
    };
    document.addEventListener("copy", fill);
    const isCopied = document.execCommand("copy");
    document.removeEventListener("copy", fill);
    return isCopied;
  }
}
