import type { JSX } from "preact";
import { useStudio } from "./context.js";
import { IconButton } from "./icon.js";
import type { LinkState } from "./source.js";

export function Header({ state, onToggleTheme }: { state: LinkState; onToggleTheme(): void }): JSX.Element {
  const { about, theme } = useStudio();
  const other = theme === "dark" ? "light" : "dark";
  return (
    <header class="top">
      <img src="icon.svg" alt="" />
      <strong>reem studio</strong>
      <span class="server">
        <span class="dot" data-state={state === "connected" ? "live" : "expired"} />
        <bdi>{about.server}</bdi>
        {about.prefix && <bdi class="badge">prefix {about.prefix}</bdi>}
      </span>
      {about.entries.length === 0 && <span class="badge">no contract</span>}
      <span class={about.canWrite ? "badge warning" : "badge"}>{about.canWrite ? "editing is on" : "read-only"}</span>
      <IconButton icon={other} label={`Switch to the ${other} theme`} onPress={onToggleTheme} />
    </header>
  );
}

export function Banner({ state }: { state: LinkState }): JSX.Element | null {
  const { about } = useStudio();
  if (state === "connected") return null;
  const problems = {
    "no server": `The studio has lost the server at ${about.server}, and is trying to reach it again.`,
    "no studio": "This page has lost reem studio. See that it is still running.",
    refused: "reem studio has been started again, and has a new token. Open the URL that it printed.",
  };
  return (
    <p class="banner" role="alert">
      {problems[state]} What you see is out of date.
    </p>
  );
}
