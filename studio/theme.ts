import { useEffect, useState } from "preact/hooks";

export type Theme = "light" | "dark";

const KEY = "reem-studio.theme";
const system = matchMedia("(prefers-color-scheme: dark)");

/** The user's choice, or else the system's. */
export function applyTheme(): Theme {
  const chosen = localStorage.getItem(KEY);
  const theme = chosen === "light" || chosen === "dark" ? chosen : system.matches ? "dark" : "light";
  document.documentElement.dataset.theme = theme;
  return theme;
}

/** Switching to the system's theme goes back to following it. */
export function useTheme(): [theme: Theme, toggle: () => void] {
  const [theme, setTheme] = useState(applyTheme);
  useEffect(() => {
    const follow = (): void => setTheme(applyTheme());
    system.addEventListener("change", follow);
    return () => system.removeEventListener("change", follow);
  }, []);
  const toggle = (): void => {
    const next = theme === "dark" ? "light" : "dark";
    if ((next === "dark") === system.matches) localStorage.removeItem(KEY);
    else localStorage.setItem(KEY, next);
    setTheme(applyTheme());
  };
  return [theme, toggle];
}

/** One of the style sheet's colours, for a canvas. */
export function colour(name: string): string {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
}
