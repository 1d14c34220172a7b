import type { ComponentChildren, JSX } from "preact";

/** Stands where there is nothing to show, and says why. */
export function Notice({ title, children }: { title: string; children?: ComponentChildren }): JSX.Element {
  return (
    <div class="notice" role="status">
      <h2>{title}</h2>
      <p>{children}</p>
    </div>
  );
}
