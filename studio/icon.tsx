import type { JSX } from "preact";

const SHAPES = {
  right: "M6 4l4 4-4 4",
  left: "M10 4L6 8l4 4",
  down: "M4 6l4 4 4-4",
  first: "M11 4L7 8l4 4M4.5 4v8",
  last: "M5 4l4 4-4 4M11.5 4v8",
  close: "M4 4l8 8M12 4l-8 8",
  chart: "M2 11l3.5-5 3 4L14 4",
  light:
    "M8 5.5a2.5 2.5 0 100 5 2.5 2.5 0 000-5M8 1.5v1M8 13.5v1M1.5 8h1M13.5 8h1M3.4 3.4l.7.7M11.9 11.9l.7.7M3.4 12.6l.7-.7M11.9 4.1l.7-.7",
  dark: "M13.5 9.5A5.7 5.7 0 016.5 2.5a5.7 5.7 0 107 7z",
} as const;

export type IconName = keyof typeof SHAPES;

export function Icon({ name }: { name: IconName }): JSX.Element {
  return (
    <svg class="icon" viewBox="0 0 16 16" aria-hidden="true">
      <path d={SHAPES[name]} />
    </svg>
  );
}

interface IconButtonProps {
  readonly icon: IconName;
  readonly label: string;
  readonly isPressed?: boolean;
  /** It keeps the focus, which a disabled button would lose. */
  readonly isIdle?: boolean;
  readonly tabIndex?: number;
  onPress(): void;
}

export function IconButton({ icon, label, isPressed, isIdle, tabIndex, onPress }: IconButtonProps): JSX.Element {
  const onClick = (event: Event): void => {
    event.stopPropagation();
    if (!isIdle) onPress();
  };
  return (
    <button
      type="button"
      class="icon-button"
      aria-label={label}
      title={label}
      aria-pressed={isPressed}
      aria-disabled={isIdle}
      tabIndex={tabIndex}
      onClick={onClick}
    >
      <Icon name={icon} />
    </button>
  );
}
